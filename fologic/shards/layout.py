"""Which grid each rule and total has, and so where the rows of each relation lie."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import count
from typing import NamedTuple

from ..engine.answers import Answers
from ..engine.rules import Registered
from ..engine.schema import Schema
from ..errors import FologicError
from ..logic.formula import Aggregate
from ..logic.translate import relations_read
from ..storage.codec import encode_parameter
from .grids import Task, choose_grid, routes, totals_behind
from .messages import Command, Source
from .routing import Grid, Placement, expected_copies, home
from .totals import Slot

_keys = count()


class Total(NamedTuple):
    aggregate: Aggregate
    grid: Grid
    routes: Mapping[str, Placement]
    command: Command


class Rule(NamedTuple):
    key: int  # by which the shards know it
    grid: Grid
    routes: Mapping[str, Placement]
    command: Command
    slots: tuple[Slot, ...]  # of the totals that it reads


#: The rows of each of these relations.
Sizes = Callable[[Iterable[str]], Mapping[str, float]]


class Layout:
    """It is never changed once it has been made, so that a rollback can bring an older one back."""

    def __init__(self, schema: Schema, shards: int) -> None:
        self._schema, self.shards = schema, shards
        self.rules: dict[Answers, Rule] = {}
        self.totals: dict[Slot, Total] = {}
        self.placements: dict[str, Placement] = {}

    def placement(self, name: str) -> Placement:
        return self.placements.get(name) or home(self._schema.signatures[name], self.shards)

    def following(self, registered: Mapping[Answers, Registered], sizes: Sizes) -> "Layout":
        """One for just these rules. Those that it has already keep their grids."""
        new = Layout(self._schema, self.shards)
        for answers in filter(self.rules.__contains__, registered):
            new.rules[answers] = rule = self.rules[answers]
            new.totals.update((slot, self.totals[slot]) for slot in rule.slots)
            for needed in self._routes(rule):
                new.place(needed)
        for answers, entry in registered.items():
            if answers not in new.rules:
                new.add(entry, sizes, self.placements)
        return new

    def _routes(self, rule: Rule) -> list[Mapping[str, Placement]]:
        return [rule.routes, *(self.totals[slot].routes for slot in rule.slots)]

    def place(self, needed: Mapping[str, Placement]) -> None:
        for name, placement in needed.items():
            self.placements[name] = self.placements.get(name, frozenset()) | placement

    def add(self, entry: Registered, sizes: Sizes, lying: Mapping[str, Placement]) -> None:
        schema, translation = self._schema, entry.answers.translation
        whole = Task.of_rule(key := next(_keys), translation)
        totals = list(totals_behind(whole, schema))
        if (names := relations_read([translation])) is None:
            raise FologicError(
                "a variable of this formula ranges over every value in the database, which no"
                " shard has; take each variable from a relation"
            )
        if entry.rule.allow and (base := entry.rule.allow.relation) in schema.definitions:
            raise FologicError(
                f"no shard has all of the derived relation {base}; allow a percentage of a"
                " stored one"
            )
        known = sizes(names)

        def divide(task: Task) -> tuple[Grid, dict[str, Placement]]:
            grid = choose_grid(task, self.shards, schema, known, {**lying, **self.placements})
            self.place(needed := routes(task, grid, schema))
            return grid, needed

        params = {name: encode_parameter(value) for name, value in entry.params.items()}
        source, (grid, needed) = Source(entry.rule, params, entry.strategy), divide(whole)
        slots = tuple(slot for slot, _, _ in totals)
        self.rules[entry.answers] = Rule(key, grid, needed, ("register", key, source, grid), slots)
        for slot, aggregate, task in totals:
            if slot not in self.totals:
                definition = schema.definitions[slot.owner] if isinstance(slot.owner, str) else None
                own, (grid, needed) = (
                    Source(definition.statement) if definition else source,
                    divide(task),
                )
                self.totals[slot] = Total(aggregate, grid, needed, ("divide", slot, own, grid))

    def commands(self) -> Iterator[Command]:
        """Those that give a shard all of this."""
        schema = self._schema
        for name, relation in schema.stored.items():
            yield "declare", name, relation.declaration, name in schema.copies
        for name, definition in schema.definitions.items():
            yield "define", name, definition.statement
        yield from (total.command for total in self.totals.values())
        yield from (rule.command for rule in self.rules.values())

    def describe(self, answers: Answers) -> str:
        """For an explanation."""
        rule, variables = self.rules[answers], answers.translation.resolved.variables
        totals = [self.totals[slot] for slot in rule.slots]
        sides = [f"{variables[v].name} into {share}" for v, share in zip(*rule.grid, strict=True)]
        lines = [f"Hashes {', '.join(sides)}." if sides else "One shard finds all the matches."]
        if functions := dict.fromkeys(total.aggregate.source.function for total in totals):
            lines.append(f"The driver combines the shards' parts of {', '.join(functions)}.")
        for name in dict.fromkeys(name for needed in self._routes(rule) for name in needed):
            copies = expected_copies(self.placement(name), self.shards)
            noun = "copy" if round(copies, 2) == 1 else "copies"
            lines.append(f"{name}: {copies:.3g} {noun} of each row")
        return "\n  ".join([f"\n\nOn {self.shards} shards", *lines])
