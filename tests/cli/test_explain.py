"""`fologic explain`, of a formula or of a named rule."""

from pathlib import Path

import pytest
from click.testing import CliRunner

import fologic
from fologic.cli import main

SHOP = Path(__file__).parents[2] / "examples/shop"


def explain(*arguments, status=0):
    arguments = ["explain", *map(str, arguments), str(SHOP), "--header"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_it_is_the_explanation_of_the_library():
    formula = "Order(id: o, customer: c) and not Customer(id: c)"
    db = fologic.Database()
    db.load(SHOP, header=True)
    explanation = db.register(formula).explain()
    assert explain(formula) == f"{explanation}\n"
    assert explain(formula, "--dot") == explanation.to_dot()


def test_a_requirement_is_explained_by_its_violations():
    assert "of the negation" in explain("--require", "Order(customer: c) -> Customer(id: c)")


def test_a_rule_is_explained_by_name():
    rules = f"--rules={SHOP / 'rules.fo'}"
    assert explain(rules, "embargoed").startswith("forbid embargoed := ")
    assert "did you mean embargoed?" in explain(rules, "embargo", status=2)
    assert "--rules" in explain("embargoed", status=2)


def test_a_violated_rule_that_is_enforced_is_still_explained(tmp_path):
    (tmp_path / "r.fo").write_text("define P(x) := Product(sku: x)\nenforce forbid any := P(x)")
    for subject in "any", "not P(1)":
        assert "Update bound" in explain("--rules", tmp_path / "r.fo", subject)


@pytest.mark.parametrize("flags", [[], ["--dot"]])
def test_constants_cannot_drive_the_terminal(flags):
    output = explain('Product(sku: s) and s != "\x1b]0;\a"', *flags)
    assert "x1b" in output and "\x1b" not in output
