"""A database divided over the actors of a Ray cluster.

Counts add up over a partition of the answer variables' values. So each shard is an ordinary
database that counts the matches whose chosen variables hash to it, and holds the rows that those
can need.

    routing    where a row goes
    grids      which variables a formula hashes
    shard      one shard, with its own stored file; it knows nothing of Ray
    cluster    the actors, the batches on their way, and recovery
    driver     the rules' placements, writes and listeners
    engine     all of that, behind the interface of an engine
"""

from .database import ShardedDatabase

__all__ = ["ShardedDatabase"]
