"""Every cell of the suite, in the order in which they run."""

from ..model import Cell, Inputs
from . import files, formulas, loading, orders, patterns, railway, scaling

MODULES = (patterns, orders, railway, formulas, files, loading, scaling)


def cells(inputs: Inputs) -> list[Cell]:
    return [cell for module in MODULES for cell in module.cells(inputs)]
