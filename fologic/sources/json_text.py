"""Values as JSON text, with every digit."""

import json
from collections.abc import Mapping
from datetime import date
from decimal import Decimal


def json_text(value: object, *, ascii_only: bool = True) -> str:
    """Like `json.dumps`, which cannot write a Decimal as a number without rounding it."""

    def write(value: object) -> str:
        match value:
            case Mapping():
                members = (f"{write(str(name))}: {write(item)}" for name, item in value.items())
                return "{" + ", ".join(members) + "}"
            case list() | tuple():
                return "[" + ", ".join(map(write, value)) + "]"
            case int() if not isinstance(value, bool):
                return str(Decimal(value))  # which, unlike str, takes any number of digits
            case Decimal() | float():
                number = Decimal(str(value))
                return str(number) if number.is_finite() else write(str(number))
            case date():
                return write(value.isoformat())
        return json.dumps(value, ensure_ascii=ascii_only, default=str)

    return write(value)
