"""fologic keeps the answers to first-order formulas current while a database changes.

>>> import fologic
>>> db = fologic.Database()
>>> db.declare("Link", ["a", "b"], symmetric=True)
>>> triangles = db.register("Link(x, y) and Link(y, z) and Link(z, x) and x < y and y < z")
>>> db.insert_many("Link", [(1, 2), (2, 3), (3, 1)])
3
>>> triangles.count, triangles.witness()
(1, {'x': 1, 'y': 2, 'z': 3})

The names here are the whole public interface. Every module is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .errors import (
    ConstraintViolation,
    DataError,
    FologicError,
    FologicWarning,
    FormulaError,
    LimitError,
    SchemaError,
)

if _TYPE_CHECKING:
    from .api.answer import Answer
    from .api.database import Database
    from .api.live.changes import ChangeSource
    from .api.live.following import follow
    from .api.live.polling import FileSource
    from .api.query import Change, Constraint, Query
    from .api.relation import Relation
    from .explain.explanation import Explanation
    from .graphs import SubgraphCounter, TrackedPattern
    from .shards import ShardedDatabase
    from .sources.postgres import PostgresSource

__all__ = [
    "Answer",
    "Change",
    "ChangeSource",
    "Constraint",
    "ConstraintViolation",
    "DataError",
    "Database",
    "Explanation",
    "FileSource",
    "FologicError",
    "FologicWarning",
    "FormulaError",
    "LimitError",
    "PostgresSource",
    "Query",
    "Relation",
    "SchemaError",
    "ShardedDatabase",
    "SubgraphCounter",
    "TrackedPattern",
    "follow",
]

# The engine is imported on first use, so that `fologic --help` need not wait for it.
_MODULES = {
    "Answer": "api.answer",
    "Change": "api.query",
    "ChangeSource": "api.live.changes",
    "Constraint": "api.query",
    "Database": "api.database",
    "Explanation": "explain.explanation",
    "FileSource": "api.live.polling",
    "PostgresSource": "sources.postgres",
    "Query": "api.query",
    "Relation": "api.relation",
    "ShardedDatabase": "shards",
    "SubgraphCounter": "graphs",
    "TrackedPattern": "graphs",
    "follow": "api.live.following",
}


def __dir__() -> list[str]:
    return __all__


if not _TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'fologic' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f".{_MODULES[name]}", __name__), name)
        return globals()[name]
