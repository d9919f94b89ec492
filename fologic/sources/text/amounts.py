"""Numbers as a report shows them: `$5`, `12%`, `(0.25)`, `0.25-`, `1 234`.

They are numbers only in a column declared so. Elsewhere `$5` and `£5` would become equal, and a
footnote `(1)` would become -1.
"""

import re
import unicodedata
from typing import NamedTuple

CURRENCIES = "$¢-¥\u20a0-\u20bf\uffe0\uffe1\uffe5"  # as in a character class

_AMOUNT = re.compile(
    rf"""(?P<bracket> \( )? (?P<before> [-+] )? (?: [{CURRENCIES}] [ ]? (?P<between> - )? )?
    (?P<digits> [1-9][0-9]{{0,2}} (?: [ ][0-9]{{3}} )+ (?: [.,][0-9]+ )?
              | \.? [0-9] (?: [0-9.,'’]* [0-9] )? )
    (?: [ ]? (?: [{CURRENCIES}] | (?P<percent> % ) ) )? (?(bracket) \) | (?P<after> - )? )""",
    re.VERBOSE,
)
_FULL_WIDTH = re.compile("[\xa0\u202f\uff01-\uff5e]")


class Amount(NamedTuple):
    number: str  # with its sign in front, and its marks as they were
    percent: bool


def undress(text: str) -> Amount | None:
    """The bare number in the text, or None if it has none or is bare already."""
    narrow = _FULL_WIDTH.sub(lambda match: unicodedata.normalize("NFKC", match[0]), text)
    if not (match := _AMOUNT.fullmatch(narrow.replace("\N{MINUS SIGN}", "-"))):
        return None
    signs = "".join(filter(None, match.group("bracket", "before", "between", "after")))
    number = signs.replace("(", "-") + match["digits"].replace(" ", "")
    return Amount(number, bool(match["percent"])) if len(signs) < 2 and number != text else None
