"""The public surface changes only on purpose, and imports point one way."""

import ast
import inspect
import os
from graphlib import TopologicalSorter
from pathlib import Path

from test_docs import public_members

import fologic

PACKAGE = Path(__file__).parents[1] / "fologic"
PINNED = Path(__file__).parent / "fixtures" / "public-api.txt"

#: The parts of the package that each of the lower ones may import, besides `values` and `errors`.
LAYERS = {
    "errors": set(),
    "values": set(),
    "sources": set(),
    "kernel": set(),
    "isub": {"kernel"},
    "logic": {"isub", "kernel"},
}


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


def imports(path):
    """The package's modules that this one imports, early or late, apart from types alone."""
    tree, folder = ast.parse(path.read_text(encoding="utf-8")), path.parent
    guarded = [
        n
        for n in ast.walk(tree)
        if isinstance(n, ast.If) and "TYPE_CHECKING" in ast.unparse(n.test)
    ]
    for_types = {id(node) for block in guarded for node in ast.walk(block)}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.level and id(node) not in for_types:
            base = [folder, *folder.parents][node.level - 1].joinpath(
                *(node.module or "").split(".")
            )
            for alias in node.names:
                options = (
                    base / f"{alias.name}.py",
                    base / alias.name / "__init__.py",
                    base.with_suffix(".py"),
                )
                yield next((option for option in options if option.exists()), base / "__init__.py")


def part(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_imports_point_one_way():
    graph = {path: set(imports(path)) - {path} for path in PACKAGE.rglob("*.py")}
    TopologicalSorter(graph).prepare()  # raises on a cycle
    for path, imported in graph.items():
        parts = set(map(part, imported)) - {part(path), "values", "errors"}
        assert parts <= LAYERS.get(part(path), parts), path
        assert "cli" not in parts or path.name == "__main__.py", path
