"""The railway rules kept by hand: for each edited relation, what one more tuple would add."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import add, mul, sub

from ..model import Count, Row, Tables, Update

Index = dict[object, set]
Counts = tuple[int, int, int, int, int, int]  # in the order of the rules

LINKS = ("connectsTo", "entry", "exit", "follows", "monitoredBy", "requires", "target")


def by_hand(tables: Tables, updates: Iterable[Update]) -> Iterator[Count]:
    railway = _Railway(tables)
    attributes = {"Segment": railway.lengths, "Switch": railway.switches}
    gains = {
        "Segment": railway.segment,
        "Switch": railway.switch,
        "monitoredBy": railway.monitoring,
        "requires": railway.requirement,
        "connectsTo": railway.connection,
        "entry": railway.entrance,
    }
    counts = (0,) * 6
    yield counts
    for insert, (name, a, b) in updates:
        if insert:
            counts = tuple(map(add, counts, gains[name](a, b)))
            if name in attributes:
                attributes[name][a] = b
            else:
                railway.forward[name][a].add(b)
                railway.backward[name][b].add(a)
        else:
            if name in attributes:
                del attributes[name][a]
            else:
                railway.forward[name][a].remove(b)
                railway.backward[name][b].remove(a)
            counts = tuple(map(sub, counts, gains[name](a, b)))
        yield counts


def _index(pairs: Iterable[Row]) -> Index:
    index = defaultdict(set)
    for a, b in pairs:
        index[a].add(b)
    return index


class _Railway:
    def __init__(self, tables: Tables) -> None:
        self.forward = forward = {name: _index(tables[name]) for name in LINKS}
        self.backward = backward = {name: _index((b, a) for a, b in tables[name]) for name in LINKS}
        self.after, self.before = forward["connectsTo"], backward["connectsTo"]
        self.sensors, self.monitored = forward["monitoredBy"], backward["monitoredBy"]
        self.required, self.requiring = forward["requires"], backward["requires"]
        self.entries, self.exits, self.leaving = forward["entry"], forward["exit"], backward["exit"]
        self.lengths, self.switches = dict(tables["Segment"]), dict(tables["Switch"])
        self.is_sensor = {sensor for (sensor,) in tables["Sensor"]}
        self.active = {route for route, active in tables["Route"] if active}
        self.go = {semaphore for semaphore, signal in tables["Semaphore"] if signal == "GO"}
        # Routes and their switch positions are never edited, so their join is kept.
        wanted = dict(tables["SwitchPosition"])
        self.passing, self.passed = defaultdict(list), defaultdict(list)
        for route, position in tables["follows"]:
            for switch in forward["target"][position]:
                self.passing[switch].append((route, wanted[position]))
                self.passed[route].append((switch, wanted[position]))

    def segment(self, segment: int, length: int) -> Counts:
        chains = sum([self._chains(segment, segment, n, 6) for n in self.sensors[segment]])
        return length <= 0, 0, 0, 0, chains, 0

    def switch(self, switch: int, current: str) -> Counts:
        misset = 0
        for route, wanted in self.passing.get(switch, ()):
            if wanted != current and route in self.active:
                misset += len(self.entries[route] & self.go)
        return 0, not self.sensors[switch], 0, misset, 0, 0

    def monitoring(self, element: int, sensor: int) -> Counts:
        first = element in self.switches and not self.sensors[element]
        unrequired = neighbours = 0
        for route, _ in self.passing.get(element, ()):
            unrequired += sensor not in self.required[route]
        chains = self._chains(element, element, sensor, 6) if element in self.lengths else 0
        routes = self.requiring[sensor]
        for other in self.after[element]:
            neighbours += self._unguarded(routes, self._routes(other))
        for other in self.before[element]:
            neighbours += self._unguarded(self._routes(other), routes)
        return 0, -first, unrequired, 0, chains, neighbours

    def requirement(self, route: int, sensor: int) -> Counts:
        mended, later, earlier = 0, [], []
        for element in self.monitored[sensor]:
            for passing, _ in self.passing.get(element, ()):
                mended += passing == route
            for other in self.after[element]:
                later += self._routes(other)
            for other in self.before[element]:
                earlier += self._routes(other)
        neighbours = self._unguarded([route], later) + self._unguarded(earlier, [route])
        return 0, 0, -mended, 0, 0, neighbours

    def connection(self, a: int, b: int) -> Counts:
        chains = 0
        if a in self.lengths and b in self.lengths:
            for sensor in self.sensors[a] & self.sensors[b]:
                chains += self._chains(a, b, sensor, 5)
        return 0, 0, 0, 0, chains, self._unguarded(self._routes(a), self._routes(b))

    def entrance(self, route: int, semaphore: int) -> Counts:
        misset = mended = 0
        if route in self.active and semaphore in self.go:
            for switch, wanted in self.passed[route]:
                misset += self.switches.get(switch, wanted) != wanted
        required = self.required[route]
        for other in self.leaving[semaphore] - {route}:
            for sensor in self.required[other]:
                for element in self.monitored[sensor]:
                    for following in self.after[element]:
                        mended += len(self.sensors[following] & required)
        return 0, 0, 0, misset, 0, -mended

    def _routes(self, element: int) -> list[int]:
        return [route for sensor in self.sensors[element] for route in self.requiring[sensor]]

    def _unguarded(self, earlier: Iterable[int], later: Iterable[int]) -> int:
        found = 0
        for first in earlier:
            for second in later:
                if first != second:
                    found += len(self.exits[first] - self.entries[second])
        return found

    def _chains(self, first: int, last: int, sensor: int, places: int) -> int:
        """Chains of six watched segments, which hold `first` to `last` in one of `places`."""
        watched = self.monitored[sensor]
        if len(watched) < 5 or sensor not in self.is_sensor:
            return 0
        back = self._walks(self.before, first, watched, places)
        return sum(map(mul, back, reversed(self._walks(self.after, last, watched, places))))

    def _walks(self, links: Index, start: int, watched: set[int], lengths: int) -> list[int]:
        counts, ends = [1] + [0] * (lengths - 1), [start]
        for length in range(1, lengths):
            ends = [b for a in ends for b in links[a] if b in watched and b in self.lengths]
            if not ends:
                break
            counts[length] = len(ends)
        return counts
