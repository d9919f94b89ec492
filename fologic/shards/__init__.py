"""A database divided over the actors of a Ray cluster.

Counts add up over a partition of the answer variables' values. So each shard is an ordinary
database that counts the matches whose chosen variables hash to it, and holds the rows that those
can need.

    messages     what the driver and the shards say to one another
    routing      where a row goes
    totals       aggregates over everything, in parts
    grids        which variables a formula hashes
    ledger       a shard's file, and its seals
    shard, host  one shard, and the actor around it; they know nothing of Ray
    connection   reaching Ray
    cluster      the actors, their rounds, and recovery
    folder       finding a kept database again
    layout       the grids of all rules, and where each relation lies
    driver       transactions, totals and listeners, in step with the shards
    pieces       how many rows make a round
    reading      files that are read on Ray
    relations    batches of rows, on their way
    engine       all of that, behind the interface of an engine
"""

from .database import ShardedDatabase

__all__ = ["ShardedDatabase"]
