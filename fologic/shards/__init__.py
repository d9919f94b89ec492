"""A database divided over the actors of a Ray cluster.

Counts add up over a partition of the answer variables' values. So each shard is an ordinary
Database that counts the matches whose chosen variables hash to it, and holds the rows that those
can need.

    routing    which variables are hashed, and where a row then goes
    shard      one shard, with its own stored file; it knows nothing of Ray
    cluster    the actors, the batches on their way, and recovery
    database   the public interface
"""

from .database import ShardedDatabase
from .query import ShardedQuery

__all__ = ["ShardedDatabase", "ShardedQuery"]
