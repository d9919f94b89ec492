"""The patterns of `like` and `matches` as tests of a text. No text makes either backtrack."""

import re
from collections.abc import Callable

from ..errors import FormulaError, Place


def like_test(pattern: str) -> Callable[[str], object]:
    """The pieces between the % signs are found from left to right."""
    pieces = [""]
    for token in re.findall(r"\\?.", pattern, re.DOTALL):
        if token == "%":
            pieces.append("")
        else:
            pieces[-1] += "." if token == "_" else re.escape(token[-1])
    first, *middle = pieces
    last = f".*{middle.pop()}" if middle else ""
    regex = first + "".join(f"(?>.*?{piece})" for piece in middle) + last
    return re.compile(regex, re.DOTALL).fullmatch


def regex_test(pattern: str, place: Place | None) -> Callable[[str], object]:
    import re2

    options = re2.Options()
    options.log_errors, options.never_capture = False, True
    try:
        search = re2.compile(_encoded(pattern), options).search
    except re2.error as error:
        cause = error.args[0]
        cause = cause.decode(errors="replace") if isinstance(cause, bytes) else cause
        if re.search(r"(operator: \(\?<?[=!]|group: \(\?<[=!]|sequence: \\[1-9])", cause):
            cause += "; there is no lookaround and no backreference"
        raise FormulaError(f"this is not a regular expression: {cause[:200]}", place) from None
    return lambda text: search(_encoded(text))


def _encoded(text: str) -> bytes:
    """Given a str, the library would refuse a lone surrogate, and work out offsets in vain."""
    return text.encode(errors="surrogatepass")
