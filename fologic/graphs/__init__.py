"""The paper's own structure: counts of small graphs in a large one that changes.

It is a thin layer. A graph is a few relations of a private database, and a pattern is a formula.
"""

from .counter import SubgraphCounter
from .tracked import TrackedPattern

__all__ = ["SubgraphCounter", "TrackedPattern"]
