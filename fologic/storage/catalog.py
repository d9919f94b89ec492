"""What a stored database holds beside its rows, as JSON: relations, defines and named rules."""

import json
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from ..engine.declarations import Declaration
from ..engine.engine import Engine
from ..engine.inherited import StoredRule
from ..engine.rules import Registered
from ..syntax import tree as s
from ..syntax.parser import parse_allowance, parse_definition, parse_formula
from ..syntax.printer import show_allowance
from .codec import decode, encode_parameter

Catalog: TypeAlias = dict[str, Any]


def declarations(catalog: Catalog) -> Iterator[Declaration]:
    for fields in catalog.get("relations", ()):
        frozen: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()
        }
        yield Declaration(**frozen)


def restore_formulas(
    catalog: Catalog, engine: Engine, add: Callable[..., Registered] | None = None
) -> None:
    """Inside a transaction, once the relations have their rows."""
    schema, rules = engine.schema, engine.rules
    for text in catalog.get("definitions", ()):
        with rules.set_aside.on_failure(definition := parse_definition(text)):
            schema.define(definition)
    for rule in catalog.get("rules", ()):
        params = {name: decode(text) for name, text in rule["params"].items()}
        with rules.set_aside.on_failure(
            stored := StoredRule(_rule(rule), params, rule["strategy"])
        ):
            rules.restored.add(add(*stored) if add else rules.add(*stored, is_stored=True))
    schema.restored.update(schema.signatures)


def formulas(catalog: Catalog) -> Iterator[s.Node]:
    yield from map(parse_definition, catalog.get("definitions", ()))
    yield from map(_rule, catalog.get("rules", ()))


def _rule(fields: dict[str, Any]) -> s.Rule:
    return s.Rule(
        fields["kind"],
        fields["name"],
        parse_formula(fields["formula"]),
        fields["enforce"],
        fields["formula"],
        fields.get("severity", "error"),
        parse_allowance(fields["allow"]) if "allow" in fields else None,
        fields.get("message"),
    )


def _policy(rule: s.Rule) -> dict[str, str]:
    """Only what the rule has said."""
    fields = {
        "severity": None if rule.severity == "error" else rule.severity,
        "allow": show_allowance(rule.allow) if rule.allow else None,
        "message": rule.message,
    }
    return {name: text for name, text in fields.items() if text is not None}


def describe(engine: Engine, **more: object) -> str:
    schema, rules = engine.schema, engine.rules
    kept = [
        StoredRule(e.rule, e.params, e.strategy) for e in rules.registered.values() if e.is_named
    ]
    named = [
        {
            "kind": entry.rule.kind,
            "name": entry.rule.name,
            "formula": entry.rule.text,
            "enforce": entry.rule.enforce,
            "strategy": entry.strategy,
            "params": {name: encode_parameter(value) for name, value in entry.params.items()},
            **_policy(entry.rule),
        }
        for entry in [*kept, *rules.set_aside.rules.values()]
    ]
    relations = [vars(relation.declaration) for relation in schema.stored.values()]
    definitions = [definition.statement.text for definition in schema.definitions.values()]
    definitions += (statement.text for statement in rules.set_aside.definitions.values())
    return json.dumps({"relations": relations, "definitions": definitions, "rules": named, **more})
