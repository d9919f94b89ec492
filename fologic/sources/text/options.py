"""What a user can say of a text file, where the file itself leaves room for doubt."""

from dataclasses import dataclass
from typing import Literal

from ...errors import DataError, shown

DecimalMark = Literal[".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

#: Separators that are hard to type in a shell.
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "spaces": " "}


@dataclass(frozen=True, slots=True)
class TextOptions:
    """Each is a keyword of `Database.load` and a flag. `None` leaves the matter to the file."""

    header: bool | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    null: str | None = None

    def __post_init__(self) -> None:
        if self.header is not None and not isinstance(self.header, bool):
            raise DataError(f"header must be True, False or None, not {shown(self.header)}")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise DataError(
                f"unknown encoding {shown(self.encoding)}; give a name such as utf-8, utf-16-le,"
                " cp1252 or shift_jis"
            )
        if isinstance(self.separator, str) and self.separator in _SEPARATOR_NAMES:
            object.__setattr__(self, "separator", _SEPARATOR_NAMES[self.separator])
        if self.separator is not None and not _is_separator(self.separator):
            raise DataError(
                "separator must be 'tab', 'space', or one character that is not a quote or a"
                f" line end, not {shown(self.separator)}"
            )
        if not isinstance(self.decimal, str | None) or self.decimal not in (None, ".", ","):
            raise DataError(f"decimal must be '.' or ',', not {shown(self.decimal)}")
        if not isinstance(self.null, str | None):
            raise DataError(
                f"null must be the text of a cell, such as 'NULL', not {shown(self.null)}"
            )
        if not isinstance(self.dates, str | None) or self.dates not in (None, "dmy", "mdy", "ymd"):
            raise DataError(f"dates must be 'dmy', 'mdy' or 'ymd', not {shown(self.dates)}")


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, TypeError, ValueError):
        return False
    return True


def _is_separator(text: object) -> bool:
    return isinstance(text, str) and len(text) == 1 and text not in '"\r\n\0'
