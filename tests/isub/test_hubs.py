"""The counted work for an update does not grow with the hubs."""

import pytest
from support.graphs import hubs_under_a_hub, pattern, shuffled, two_hubs, wheel, work_per_update

import fologic


def measure(shape, family, n, strategy):
    db = fologic.Database(strategy=strategy)
    db.declare("E", 2, symmetric=True)
    db.register(pattern(shape))
    edges, costly = family(n)
    return work_per_update(db, shuffled(edges)), work_per_update(db, costly * 40)


@pytest.mark.parametrize("family", [two_hubs, wheel, hubs_under_a_hub])
@pytest.mark.parametrize("shape", ["triangle", "4-cycle", "5-cycle", "path"])
def test_augmented_work_is_flat(shape, family):
    small, large = (measure(shape, family, n, "augmented") for n in (1000, 100_000))
    assert large[0] < 2 * small[0], "while the graph is built"
    assert large[1] < 2 * small[1], "while edges of the hubs are toggled"


def test_the_direct_plan_is_what_hubs_are_hard_for():
    small, large = (measure("triangle", two_hubs, n, "direct") for n in (1000, 10_000))
    assert large[1] > 5 * small[1]
