"""The values that a database holds: their kinds, their equality and order, and column types."""

import math
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from datetime import UTC, date, datetime, time
from decimal import Context, Decimal, Inexact
from enum import Enum
from fractions import Fraction
from types import NoneType
from typing import Any, Literal, TypeAlias, TypeGuard, TypeVar, cast

from .errors import DataError, shown, warn

Value: TypeAlias = bool | int | float | Decimal | str | date | datetime | None
Row: TypeAlias = tuple[Value, ...]
Witness: TypeAlias = dict[str, Value]  # the value of each answer variable
Kind: TypeAlias = Literal["null", "bool", "number", "text", "time"]
ColumnType: TypeAlias = Literal["int", "decimal", "text", "bool", "date", "timestamp"]

#: Equal exactly when the values are equal, and ordered like them within one kind.
Identity: TypeAlias = tuple[Kind, Any]

_Place = TypeVar("_Place", int, str)

KINDS: dict[type, Kind] = {
    NoneType: "null",
    bool: "bool",
    int: "number",
    float: "number",
    Decimal: "number",
    str: "text",
    date: "time",
    datetime: "time",
}

#: The order in which `min` and `max` prefer the kinds.
RANKS: dict[Kind, int] = {"number": 0, "time": 1, "text": 2, "bool": 3}

#: Past this power of ten, exact arithmetic on a number would take unreasonably long.
MAX_EXPONENT = 4000


def plain(value: object) -> Value:
    """The value as one of the built-in types: NaN is null and timestamps are in UTC."""
    match value:
        case None | bool():
            return value
        case str():
            return str.__str__(value)
        case numbers.Integral() if type(value).__name__ != "timedelta64":  # which has a unit
            return int(value)
        case Decimal():
            if value.is_finite() and abs(value.adjusted()) > MAX_EXPONENT:
                raise DataError(f"the exponent of {value:.3e} is beyond ±{MAX_EXPONENT}")
            return None if value.is_nan() else Decimal(value)
        case float():
            return None if math.isnan(value) else float(value)
        case datetime():
            return None if value != value else _plain_timestamp(value)  # pandas' NaT
        case date():
            return date(value.year, value.month, value.day)
        case numbers.Real() if not isinstance(value, numbers.Rational):
            return plain(float(str(value)))  # a narrow float is the decimal that it prints as
        case Enum():
            return plain(value.value)
    if is_uuid_type(type(value)):
        return str(value)
    if type(value).__module__ == "numpy" and getattr(value, "shape", None) == ():
        scalar: Any = value
        if scalar.dtype.kind in "bM":
            return plain((scalar.astype("M8[us]") if "ns" in scalar.dtype.name else scalar).item())
    raise DataError(
        f"cannot store {shown(value)} of type {type(value).__name__}: a value is a number, text,"
        " a boolean, a date, a timestamp, a UUID, an Enum of those, or None"
    )


def is_uuid_type(kind: object) -> bool:
    """Whoever has one has imported its module, so we need not."""
    uuid = sys.modules.get("uuid")
    return uuid is not None and isinstance(kind, type) and issubclass(kind, uuid.UUID)


def days(microseconds: int) -> Decimal:
    """A duration, in the unit of the difference of two dates."""
    context = Context(prec=28)
    quotient = context.divide(microseconds, 86_400_000_000)
    if context.flags[Inexact]:
        warn(
            "a duration such as 8 hours is rounded to 28 digits of a day, so it is not equal to"
            " the exact difference of two timestamps; compare them with a tolerance"
        )
    return quotient


def is_collection(value: object) -> TypeGuard[Iterable[object]]:
    is_scalar = (
        isinstance(value, str | bytes | Mapping | Enum) or getattr(value, "shape", None) == ()
    )
    return isinstance(value, Iterable) and not is_scalar


def is_table(value: object) -> bool:
    """A data frame of any library. To iterate over one gives its columns, or their labels."""
    return hasattr(type(value), "columns") and not isinstance(value, Sequence | Mapping)


def _plain_timestamp(value: datetime) -> datetime:
    zone = None if value.utcoffset() is None else UTC
    try:
        fields = (value.astimezone(UTC) if zone else value).timetuple()[:6]
    except OverflowError:
        raise DataError(f"{value} is outside the years 1 to 9999 in UTC") from None
    return datetime(*fields, value.microsecond, zone)


def identity(value: Value) -> Identity:
    """What a plain value is compared by."""
    match value:
        case None:
            return "null", None
        case bool():
            return "bool", value
        case str():
            return "text", value
        case float():
            return "number", Decimal(repr(value))
        case datetime():
            return "time", value.replace(tzinfo=None)
        case date():
            return "time", datetime.combine(value, time())
    return "number", value


def conform(value: Value, column_type: ColumnType) -> Value:
    """The same plain value, as a column of this type holds it; a ValueError if it does not fit."""
    kind, exact = identity(value)
    match column_type, kind:
        case (_, "null") | ("text", "text") | ("bool", "bool") | ("decimal", "number"):
            return value
        case "int", "number" if Decimal(exact).is_finite() and exact == int(exact):
            return int(exact)
        case "date", "time" if exact.time() == time():
            return date(exact.year, exact.month, exact.day)
        case "timestamp", "time":
            return value if isinstance(value, datetime) else datetime.combine(exact, time())
    raise ValueError(f"{literal(value)} is not of type {column_type}")


_TWINS: dict[type, tuple[type, ...]] = {
    int: (float,),
    Decimal: (float,),
    date: (datetime,),
    datetime: (date,),
}


def recaster(columns: Sequence[Set[type]]) -> Callable[[Row], Row]:
    """Equal values are stored once, whatever their types. This gives each value of a row a type
    that its column has had, so that a price of 2.0 does not come back as somebody's id."""
    mixed = _mixed(enumerate(columns))

    def recast(row: Row) -> Row:
        for i, types in mixed:
            if type(row[i]) not in types:
                row = (*row[:i], twin(row[i], types), *row[i + 1 :])
        return row

    return recast


def witness_recaster(variables: Mapping[str, Set[type]]) -> Callable[[list[Witness]], None] | None:
    """Like `recaster`, but it changes witnesses in place. None if it would have nothing to do."""
    mixed = _mixed(variables.items())

    def recast(witnesses: list[Witness]) -> None:
        for name, types in mixed:
            for witness in witnesses:
                if type(witness[name]) not in types:
                    witness[name] = twin(witness[name], types)

    return recast if mixed else None


def _mixed(places: Iterable[tuple[_Place, Set[type]]]) -> list[tuple[_Place, Set[type]]]:
    return [(place, types) for place, types in places if not types <= {int, str, bool, NoneType}]


def twin(value: Value, types: Set[type]) -> Value:
    """An equal value of one of these types, if there is one."""
    if type(value) not in KINDS:  # a computed fraction, which is rounded only on its way out
        return Context(prec=28).divide(*cast(Fraction, value).as_integer_ratio())
    # These conversions are always exact, and checking one costs more than reading a row.
    if type(value) is float and Decimal in types:
        return Decimal(repr(value))
    if type(value) is int and Decimal in types:
        return Decimal(value)
    if type(value) is int and float in types and abs(value) < 2**53:
        return float(value)
    exact = identity(value)[1]
    for wanted in (other for other in _TWINS.get(type(value), ()) if other in types):
        equal: Value = (
            exact
            if wanted is datetime
            else exact.date()
            if wanted is date
            else wanted(Decimal(exact))
        )
        if identity(equal)[1] == exact:
            return equal
    return value


def literal(value: Value) -> str:
    """The value as it is written in a formula."""
    match value:
        case None:
            return "null"
        case bool():
            return "true" if value else "false"
        case str():
            return '"' + value.replace('"', '""') + '"'
        case datetime():
            return f'timestamp "{value.replace(tzinfo=None).isoformat(" ")}"'
        case date():
            return f'date "{value.isoformat()}"'
    return format(Decimal(identity(value)[1]), "f")
