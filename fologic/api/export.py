"""Witnesses as CSV, JSON or a data frame."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, Literal, TypeAlias, get_args

from ..errors import DataError, FologicError
from ..values import Value, identity, literal

Library: TypeAlias = Literal["pandas", "polars", "pyarrow"]
Witnesses: TypeAlias = Iterable[Mapping[str, Value]]


def to_csv(variables: Sequence[str], witnesses: Witnesses) -> str:
    """With no variables there are no columns to write, so the one column is `holds`."""
    if not variables:
        return f"holds\r\n{literal(any(True for _ in witnesses))}\r\n"
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, variables))
    writer.writerows([_cell(witness[name]) for name in variables] for witness in witnesses)
    return text.getvalue()


def to_json(witnesses: Witnesses) -> str:
    from ..sources.json_text import json_text

    return json_text(list(witnesses))


def to_frame(variables: Sequence[str], witnesses: Witnesses, library: Library) -> Any:
    from ..sources.extras import require

    if library not in get_args(Library):
        raise FologicError(f"library must be pandas, polars or pyarrow, not {library!r}")
    module, rows = require(library, "this data frame"), list(witnesses)
    columns = {name: [row[name] for row in rows] for name in variables}
    if library == "pandas":  # left to itself, it would round a long integer beside a float
        return module.DataFrame(
            {
                name: module.Series(values, dtype=object if _is_mixed(values) else None)
                for name, values in columns.items()
            }
        )
    uniform = {name: _uniform(name, values, library) for name, values in columns.items()}
    try:
        return module.DataFrame(uniform) if library == "polars" else module.table(uniform)
    except (ArithmeticError, RuntimeError, TypeError, ValueError) as error:
        raise DataError(f"{library} cannot hold these values, though pandas can: {error}") from None


def _cell(value: Value) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(value, str):
        risky = value.startswith(("\t", "\r")) or value.lstrip().startswith(("=", "+", "-", "@"))
        return "'" + value if risky else value
    return value.isoformat() if isinstance(value, date) else literal(value)


def _is_mixed(values: Sequence[Value]) -> bool:
    return len({(type(value), getattr(value, "tzinfo", None)) for value in values}) > 1


def _uniform(name: str, values: list[Value], library: Library) -> list[Value]:
    """Values of one type: mixed numbers become decimals, and mixed dates timestamps."""
    if not _is_mixed(values):
        return values
    kinds, exact = zip(*map(identity, values), strict=True)
    if len(set(kinds)) > 1:
        raise DataError(
            f"{name} has values of several kinds ({', '.join(sorted(set(kinds)))}), which a column"
            f" of {library} cannot hold; a pandas frame can"
        )
    return list(map(Decimal, exact) if kinds[0] == "number" else exact)
