"""The docs' examples run as shown, their links resolve, and the API reference is complete."""

import dataclasses
import doctest
import re
from pathlib import Path

import pytest

import fologic
from fologic.logic.functions import FUNCTIONS

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
API = "\n".join(
    (ROOT / f"docs/{name}.md").read_text(encoding="utf-8") for name in ("api", "graphs", "shards")
)


def section(title):
    """The text under a heading of the API reference, with its subsections."""
    found = re.search(rf"^(#+) {title}\n(.*?)(?=^(?!\1#)#+ |\Z)", API, re.MULTILINE | re.DOTALL)
    assert found, f"the API reference has no section for {title}"
    return found[2]


def public_members(cls):
    """Methods, properties and fields, apart from those inherited from outside the package."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("fologic")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return {name for name in names if not name.startswith("_")}


def mentions(text, name):
    return re.search(rf"`(\w+\.)?{name}[`(]", text) is not None


def prose(page):
    """The text of a page without its code blocks."""
    return re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """The names that GitHub gives to a page's headings."""
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    def resolves(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        return target.exists() and (not anchor or anchor in anchors(target))

    links = re.findall(r"\]\((?!\w+:)([^)]*)\)", prose(page))
    assert [link for link in links if not resolves(link)] == []


@pytest.mark.filterwarnings("error::fologic.FologicWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testfile(str(page), module_relative=False, encoding="utf-8", verbose=False)
    assert not result.failed


def test_the_table_of_functions_is_that_of_the_code():
    rows = [f"| `{f.usage}` | {f.result} | {f.description} |\n" for f in FUNCTIONS.values()]
    assert f"---|\n{''.join(rows)}\n" in (ROOT / "docs/values.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", fologic.__all__)
def test_the_api_reference_is_complete(name):
    assert mentions(API, name)
    exported = getattr(fologic, name)
    if isinstance(exported, type):
        text = section("Errors" if issubclass(exported, Exception) else name)
        text += section("Database") if name == "ShardedDatabase" else ""  # it lists what differs
        assert {
            member for member in public_members(exported) if not mentions(text, member)
        } == set()
