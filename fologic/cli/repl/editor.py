"""The line editor: history, highlighting, completion and entries of several lines."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import completion_is_selected, is_searching
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.output import ColorDepth
from prompt_toolkit.styles import Style

from ...logic.functions import FUNCTIONS
from ...syntax.tokens import Source, Token, tokenize
from ...syntax.tree import AGGREGATES
from ..terminal import printable, wants_colour
from .completion import FORMULA_WORDS, STATEMENT_WORDS, complete
from .entries import COMMAND_MARKS, is_unfinished
from .workspace import Workspace

_STYLE = Style.from_dict(
    {
        "prompt": "bold",
        "keyword": "ansimagenta",
        "relation": "ansicyan",
        "function": "ansiblue",
        "text": "ansigreen",
        "number": "ansiyellow",
        "comment": "ansibrightblack",
    }
)


def new_editor(workspace: Workspace) -> PromptSession[str]:
    return PromptSession(
        multiline=True,
        prompt_continuation=lambda width, _, is_wrap: "" if is_wrap else "... ".rjust(width),
        history=_history(),
        lexer=_Highlighter() if wants_colour(sys.stdout) else None,
        completer=_Completer(workspace),
        complete_while_typing=False,
        key_bindings=_keys(),
        style=_STYLE,
        color_depth=None if wants_colour(sys.stdout) else ColorDepth.MONOCHROME,
        enable_suspend=True,
    )


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("escape", "enter", filter=~is_searching)
    def add_line(event: KeyPressEvent) -> None:
        event.current_buffer.insert_text("\n  ")

    @keys.add("enter", filter=~is_searching & ~completion_is_selected)
    def submit(event: KeyPressEvent) -> None:
        if is_unfinished(event.current_buffer.text):
            event.current_buffer.insert_text("\n  ")
        else:
            event.current_buffer.validate_and_handle()

    @keys.add("enter", filter=completion_is_selected)
    def choose(event: KeyPressEvent) -> None:
        event.current_buffer.complete_state = None

    return keys


class _Completer(Completer):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterable[Completion]:
        typed, candidates = complete(document.text_before_cursor, self._workspace)
        for text, note in candidates:
            yield Completion(text, -len(typed), printable(text), printable(note))


class _Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        lines = list(split_lines([*_fragments(document.text)]))
        return lambda number: lines[number] if number < len(lines) else []


def _fragments(text: str) -> Iterator[tuple[str, str]]:
    tokens, position = tokenize(Source(text)), 0
    for index, token in enumerate(tokens[:-1]):
        yield "class:comment", text[position : token.start]
        is_command = index < 2 and tokens[0] in COMMAND_MARKS
        yield "class:keyword" if is_command else _style(token, tokens[index + 1]), str(token)
        position = token.end
    yield "class:comment", text[position:]


def _style(token: Token, following: Token) -> str:
    if token.kind in ("TEXT", "NUMBER"):
        return f"class:{token.kind.lower()}"
    if following == ":":
        return ""
    if token.value in FORMULA_WORDS or (token.value in STATEMENT_WORDS and following != "("):
        return "class:keyword"
    if following == "(" and (token in FUNCTIONS or token in AGGREGATES):
        return "class:function"
    return "class:relation" if token.kind in ("WORD", "NAME") and following == "(" else ""


class _ForgivingHistory(FileHistory):
    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            super().store_string(string)


def _history() -> History:
    """Entries hold data, so only their owner may read the file. Without one, they are not kept."""
    try:
        state = Path(os.environ.get("XDG_STATE_HOME", ""))
        folder = (state if state.is_absolute() else Path.home() / ".local/state") / "fologic"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "history").touch(mode=0o600)
        (folder / "history").open("rb").close()
        return _ForgivingHistory(folder / "history")
    except (OSError, RuntimeError):
        return InMemoryHistory()
