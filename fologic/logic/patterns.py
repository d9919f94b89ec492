"""The patterns of `like` and `matches` as tests of a text. No text makes either backtrack."""

import re
from collections.abc import Callable

from ..errors import FormulaError, LimitError, Place

#: Characters in a pattern. Some regular expressions take quadratic time to compile.
MAX_LIKE, MAX_REGEX = 100_000, 10_000

_COUNT = re.compile(r"(?<!\\x)\{(?:\d{1,9},)?(\d{1,9}),?\}")


def like_test(pattern: str, place: Place | None = None) -> Callable[[str], object]:
    """The pieces between the % signs are found from left to right."""
    if len(pattern) > MAX_LIKE:
        raise LimitError(f"a pattern of like may have at most {MAX_LIKE:,} characters", place)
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

    if len(pattern) + sum(map(int, _COUNT.findall(pattern))) > MAX_REGEX:
        raise LimitError(
            f"a regular expression may have at most {MAX_REGEX:,} characters, where a repetition"
            " {n} counts as n more",
            place,
        )
    options = re2.Options()
    options.log_errors, options.never_capture = False, True
    try:
        search = re2.compile(_encoded(pattern), options).search
    except re2.error as error:
        cause = error.args[0]
        cause = cause.decode(errors="replace") if isinstance(cause, bytes) else cause
        if cause.startswith("pattern too large"):
            message = "this regular expression needs more than the limit of 8 MB; repeat less"
            raise LimitError(message, place) from None
        if cause.startswith("invalid repetition size") and not _is_backwards(cause):
            message = "a regular expression may repeat a part at most 1,000 times in all"
            raise LimitError(message, place) from None
        if re.search(r"(operator: \(\?<?[=!]|group: \(\?<[=!]|sequence: \\[1-9])", cause):
            cause += "; there is no lookaround and no backreference"
        raise FormulaError(f"this is not a regular expression: {cause[:200]}", place) from None
    return lambda text: search(_encoded(text))


def _is_backwards(repetition: str) -> bool:
    """RE2 says of `{3,2}` what it says of too many."""
    found = re.search(r"\{(\d+),(\d+)\}", repetition)
    return bool(found and int(found[1]) > int(found[2]))


def _encoded(text: str) -> bytes:
    """Given a str, the library would refuse a lone surrogate, and work out offsets in vain."""
    return text.encode(errors="surrogatepass")
