"""The public surface changes only on purpose."""

import inspect
import os
from pathlib import Path

from test_docs import public_members

import fologic

PINNED = Path(__file__).parent / "fixtures" / "public-api.txt"


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def public_api():
    made_by_users = ("Database", "Source", "Counter")
    for name in fologic.__all__:
        exported = getattr(fologic, name)
        if not isinstance(exported, type):
            yield name + signature(exported)
            continue
        yield name + (signature(exported) if name.endswith(made_by_users) else "")
        for member in sorted(public_members(exported)):
            method = getattr(exported, member, None)
            yield f"{name}.{member}{signature(method) if callable(method) else ''}"


def test_the_public_names_and_signatures_are_pinned():
    """A released line may gain optional arguments, and no more. FOLOGIC_PIN=1 rewrites the file."""
    if os.environ.get("FOLOGIC_PIN"):
        PINNED.write_text("".join(f"{line}\n" for line in public_api()))
    assert list(public_api()) == PINNED.read_text().splitlines()
