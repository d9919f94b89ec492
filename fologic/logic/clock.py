"""The relation that `now` reads. It has one row, which a database replaces as time passes."""

from datetime import datetime

from ..isub.products import rename
from ..isub.tables import Factor, Stored, Term
from ..isub.views import Facts, view
from ..syntax import tree as s
from .formula import Now
from .signature import Made, Signature

_KEY = (frozenset([0]),)

#: Without and with nulls, like any stored relation's. The columns are a constant key and the time.
TABLES = tuple(
    Stored(name="clock", has_nulls=has_nulls, width=2, keys=_KEY, bounds=_KEY)
    for has_nulls in (False, True)
)

CLOCK = Signature(
    "now",
    ("now",),
    view(
        [Term(1, (1,), (Factor(TABLES[0], (0, 1)),))],
        (0,),
        facts=Facts(is_set=True, keys=(frozenset(),)),
    ),
    origins=((Made((datetime.min,), {}),),),
    made=frozenset([0]),
    reads_clock=True,
)


def reading(variable: int, written: s.Variable) -> Now:
    source = s.Atom(CLOCK.name, (written,), place=written.place)
    return Now(rename([CLOCK.atom], {0: variable})[0], source, False, CLOCK, (variable,))
