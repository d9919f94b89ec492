"""Matches listed by hand. An intersection of sets runs through the smaller one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ..model import Count, Row, Tables, Update
from .monitor.scenario import Tally
from .patterns_python import adjacency

Neighbours = dict[int, set[int]]
Report = Callable[[Row], None]
Lister = Callable[[Neighbours, int, int, Report], None]  # each labelling that an absent edge closes

OTHER_DUTY = {"pay": "approve", "approve": "pay"}


def triangles(neighbours: Neighbours, a: int, b: int, report: Report) -> None:
    for c in neighbours[a] & neighbours[b]:
        for match in (a, b, c), (b, c, a), (c, a, b), (c, b, a), (b, a, c), (a, c, b):
            report(match)


def cycles(neighbours: Neighbours, a: int, b: int, report: Report) -> None:
    if len(neighbours[a]) > len(neighbours[b]):
        a, b = b, a
    of_b = neighbours[b]
    for d in neighbours[a]:
        for c in neighbours[d] & of_b:
            for match in (a, b, c, d), (b, c, d, a), (c, d, a, b), (d, a, b, c):
                report(match)
                report(match[::-1])


def subgraphs(list_through: Lister, tables: Tables, updates: Iterable[Update]) -> Iterator[Count]:
    neighbours, tally = adjacency(tables["E"]), Tally()
    add, remove = tally.add, tally.remove
    yield tally.count, tally.digest
    for insert, (_, a, b) in updates:
        if insert:
            list_through(neighbours, a, b, add)
            neighbours[a].add(b)
            neighbours[b].add(a)
        else:
            neighbours[a].remove(b)
            neighbours[b].remove(a)
            list_through(neighbours, a, b, remove)
        yield tally.count, tally.digest


def roles(tables: Tables, updates: Iterable[Update]) -> Iterator[Count]:
    """The users who may both pay and approve."""
    holders: dict[str, set[int]] = defaultdict(set)
    roles_of: dict[int, set[str]] = defaultdict(set)
    granting: dict[str, set[str]] = defaultdict(set)
    for user, role in tables["Has"]:
        holders[role].add(user)
        roles_of[user].add(role)
    for role, duty in tables["Grants"]:
        granting[duty].add(role)
    paying, approving, tally = granting["pay"], granting["approve"], Tally()

    def has_both(held: set[str]) -> bool:
        return not (held.isdisjoint(paying) or held.isdisjoint(approving))

    yield tally.count, tally.digest
    for insert, (relation, first, second) in updates:
        change, report = (set.add, tally.add) if insert else (set.remove, tally.remove)
        if relation == "Has":
            held = roles_of[first]
            before = has_both(held)
            change(held, second)
            change(holders[second], first)
            if has_both(held) != before:
                report((first,))
        else:
            change(granting[second], first)
            if second in OTHER_DUTY:
                overlaps = [holders[first] & holders[role] for role in granting[OTHER_DUTY[second]]]
                other_ways = granting[second] - {first}
                for user in set().union(*overlaps):
                    if roles_of[user].isdisjoint(other_ways):
                        report((user,))
        yield tally.count, tally.digest
