"""SubgraphCounter against NetworkX, brute force and ORCA."""

import math
import os
import random
import subprocess
import sys
from itertools import permutations, product
from pathlib import Path

import networkx as nx
import pytest
from support.graphs import two_hubs

import fologic
from fologic import DataError, FologicError, SubgraphCounter

ATLAS = nx.graph_atlas_g()[:53]  # every graph of up to 5 nodes
KINDS = ["induced", "subgraph", "homomorphism"]


def maps(pattern, graph, kind):
    def fits(wanted, found, name):
        return name not in wanted or wanted[name] == found.get(name)

    nodes, edges = list(pattern), list(pattern.edges(data=True))
    gaps = [
        pair for pair in product(nodes, nodes) if kind == "induced" and not pattern.has_edge(*pair)
    ]
    images = (
        product(graph, repeat=len(nodes))
        if kind == "homomorphism"
        else permutations(graph, len(nodes))
    )
    for image in images:
        to = dict(zip(nodes, image, strict=True))
        if (
            all(
                graph.has_edge(to[u], to[v]) and fits(data, graph[to[u]][to[v]], "color")
                for u, v, data in edges
            )
            and not any(graph.has_edge(to[u], to[v]) for u, v in gaps)
            and all(fits(pattern.nodes[node], graph.nodes[to[node]], "label") for node in nodes)
        ):
            yield to


def change(rng, counter, graph, nodes, loops):
    u, v = rng.choices(nodes, k=2) if loops else rng.sample(nodes, 2)
    paint, roll = rng.choice([None, "red", ("blue",)]), rng.random()
    if roll < 0.04:
        assert counter.remove_node(u) == (u in graph)
        graph.remove_nodes_from([u])
    elif roll < 0.14:
        counter.add_node(u, paint)
        graph.add_node(u, **{"label": paint} if paint else {})
    elif not graph.has_edge(u, v):
        assert counter.add_edge(u, v, paint)
        graph.add_edge(u, v, color=paint)
    elif roll < 0.5:
        assert counter.recolor(u, v, paint) == (graph[u][v].get("color") != paint)
        graph[u][v]["color"] = paint
    else:
        assert counter.remove_edge(u, v) and not counter.remove_edge(u, v)
        graph.remove_edge(u, v)


@pytest.mark.parametrize("kind", KINDS)
def test_every_graph_of_up_to_five_nodes(kind):
    rng, graph = random.Random(kind), nx.gnp_random_graph(6, 0.5, seed=1)
    counter = SubgraphCounter(graph)
    tracked = [counter.track(pattern, kind) for pattern in ATLAS]
    for _ in range(3):
        for _ in range(15):
            change(rng, counter, graph, range(5 if kind == "homomorphism" else 7), loops=False)
        assert [p.count for p in tracked] == [sum(1 for _ in maps(p, graph, kind)) for p in ATLAS]


@pytest.mark.parametrize("seed", range(8))
def test_colours_labels_directions_and_loops(strategy, seed):
    rng, make, nodes = (
        random.Random(seed),
        [nx.Graph, nx.DiGraph][seed % 2],
        [1, "a", (2, 3), 0.5, frozenset()],
    )
    graph, pattern = make(), make()
    for _ in range(rng.randint(1, 3)):
        pattern.add_edge(
            *rng.choices("abc", k=2), **rng.choice([{}, {}, {"color": "red"}, {"color": None}])
        )
    pattern.add_node(rng.choice("abd"), **rng.choice([{}, {"label": "red"}, {"label": None}]))
    counter = SubgraphCounter(graph, strategy=strategy)
    tracked = {kind: counter.track(pattern, kind) for kind in KINDS}
    for step in range(60):
        change(rng, counter, graph, nodes, loops=step > 20)
        for kind, each in tracked.items():
            expected = list(maps(pattern, graph, kind))
            assert each.count == len(expected)
            assert each.witness() in (expected or [None])
    copied = SubgraphCounter(graph)
    assert all(copied.track(pattern, kind).count == each.count for kind, each in tracked.items())


def test_the_census_has_the_atlas_numbers_and_networkx_counts():
    graph = nx.florentine_families_graph()
    census = SubgraphCounter(graph).census(5)
    assert list(census) == [n for n, g in enumerate(ATLAS) if len(g) > 1 and nx.is_connected(g)]
    for number, tracked in census.items():
        found = list(nx.isomorphism.GraphMatcher(graph, ATLAS[number]).subgraph_isomorphisms_iter())
        assert (tracked.count, tracked.copies) == (len(found), len(set(map(frozenset, found))))


@pytest.mark.parametrize(
    "name",
    [
        "out.opsahl-powergrid",
        "CollegeMsg.txt",
        "as20000102.txt",
        "facebook_combined.txt",
        "Email-Enron.txt",
    ],
)
def test_the_census_equals_orcas(shared, name):
    if name.startswith(("as", "facebook", "Email")) and not os.environ.get("FOLOGIC_ALL_CASES"):
        pytest.skip("takes minutes; set FOLOGIC_ALL_CASES=1")
    orca, numpy = pytest.importorskip("orca"), pytest.importorskip("numpy")
    lines = (shared / "data/graphs" / name).read_text().splitlines()
    graph = nx.convert_node_labels_to_integers(
        nx.Graph(line.split()[:2] for line in lines if line[0] not in "#%")
    )
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    orbits = orca.orca_nodes(numpy.array(graph.edges), len(graph), graphlet_size=4).sum(axis=0)
    # For each graphlet: one of ORCA's orbits, and how many of its nodes are in that orbit.
    known = {
        3: (0, 2),
        6: (2, 1),
        7: (3, 3),
        14: (4, 2),
        13: (7, 1),
        16: (8, 4),
        15: (9, 1),
        17: (12, 2),
        18: (14, 4),
    }
    copies = {
        number: tracked.copies for number, tracked in SubgraphCounter(graph).census(4).items()
    }
    assert copies == {number: orbits[orbit] // nodes for number, (orbit, nodes) in known.items()}


def test_the_census_costs_the_same_whatever_the_hubs():
    def work(n):
        counter = SubgraphCounter(two_hubs(n + 2)[0])
        census, before = counter.census(4), counter._db.stats()["work"]
        for _ in range(10):
            counter.add_edge(0, 1), counter.remove_edge(0, 2)
            assert census[17].copies == math.comb(n - 1, 2)
            counter.remove_edge(0, 1), counter.add_edge(0, 2)
        return counter._db.stats()["work"] - before

    assert work(50_000) < 2 * work(1000)


def test_edge_lists_need_no_networkx():
    program = """
import sys, fologic
counter = fologic.SubgraphCounter([(1, 2, "red"), (2, 3), (3, 1)], directed=True)
path = counter.track([("a", "b", "red"), ("b", "c")], "subgraph")
assert path.witness() == {"a": 1, "b": 2, "c": 3} and path.copies == 1
assert fologic.SubgraphCounter([(1, 2)]).census(3)[3].copies == 1 and "networkx" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_the_given_graph_is_copied():
    graph = nx.path_graph(3)
    counter = SubgraphCounter(graph)
    triangles = counter.track(nx.complete_graph(3))
    counter.add_edge(0, 2)
    graph.clear()
    assert (triangles.count, triangles.copies, len(graph)) == (6, 1, 0)


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda g: SubgraphCounter(nx.MultiGraph()), DataError, "multigraphs"),
        (lambda g: g.track([(1, 2, "red"), (2, 1, "blue")]), DataError, "multigraphs"),
        (lambda g: g.track(nx.DiGraph()), DataError, "for undirected graphs"),
        (lambda g: g.track([(1, 2, 3, 4)]), DataError, "an edge is"),
        (lambda g: g.track([(1, 2)], "minor"), FologicError, "kind must be"),
        (lambda g: g.track([(1, 2)], "homomorphism").copies, FologicError, "use count"),
        (lambda g: g.census(6), fologic.LimitError, "2 to 5"),
        (lambda g: g.add_edge(7, [1]), DataError, "hashable"),
        (lambda g: g.add_edge(7, 8, []), DataError, "hashable"),
        (lambda g: g.add_edge(7, None), DataError, "None"),
        (lambda g: g.recolor(1, 3, "red"), DataError, "no edge"),
    ],
)
def test_mistakes(mistake, error, message):
    counter = SubgraphCounter([(1, 2)])
    nodes = counter.track(nx.empty_graph(1))
    with pytest.raises(error, match=message):
        mistake(counter)
    assert nodes.count == 2


def test_the_example_plots_a_census(tmp_path):
    pytest.importorskip("matplotlib")
    edges, picture = tmp_path / "edges.txt", tmp_path / "census.png"
    edges.write_text(
        "x y 0\n" + "".join(f"{u} {v} 900000\n" for u, v in ("ab", "bc", "cd", "da", "dx", "ba"))
    )
    example = Path(__file__).parents[2] / "examples" / "census.py"
    run = subprocess.run(
        [sys.executable, example, edges, "--output", picture],
        capture_output=True,
        text=True,
        check=True,
    )
    assert run.stdout.split() == [
        "star",
        "1",
        "path",
        "2",
        "paw",
        "0",
        "cycle",
        "1",
        "diamond",
        "0",
        "clique",
        "0",
    ]
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_a_view_of_edges_is_a_list_of_them():
    assert fologic.SubgraphCounter(nx.cycle_graph(3).edges).track([(0, 1)]).count == 6
