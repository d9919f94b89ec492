"""Settings and fixtures for all tests.

Property tests are repeatable by default. FOLOGIC_EXAMPLES=2000 runs that many random examples.
"""

import gc
import os
import signal
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# A job in the background starts with Ctrl-C ignored, and so would the programs that tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)

EXAMPLES = os.environ.get("FOLOGIC_EXAMPLES")

settings.register_profile(
    "fologic",
    max_examples=int(EXAMPLES or 20),
    derandomize=not EXAMPLES,
    print_blob=bool(EXAMPLES),
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.data_too_large],
)
settings.load_profile("fologic")


def pytest_collection_finish():
    """Searching the imported libraries for garbage, again and again, took a tenth of the time."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", params=["direct", "augmented", "auto"])
def strategy(request):
    """Each way of maintaining a formula. Its wide scope lets Hypothesis tests use it."""
    return request.param


@pytest.fixture(scope="session")
def shared():
    """The folder of data sets and cases that is kept beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared"
    if not path.is_dir():
        pytest.skip(f"needs the data sets in {path}")
    return path


@pytest.fixture
def write(tmp_path):
    """Writes a file, and gives its path."""

    def write(content, name="orders.csv"):
        (tmp_path / name).write_text(content)
        return tmp_path / name

    return write


@pytest.fixture(scope="session")
def server():
    """A real PostgreSQL, with defaults that a careless client would trip over."""
    from benchmarks.postgres_server import MISSING, Server, find_programs

    pytest.importorskip("psycopg2")
    if not find_programs():
        pytest.skip(MISSING)
    odd_defaults = {"datestyle": "German", "timezone": "UTC-9", "bytea_output": "escape"}
    with closing(Server(fsync="off", **odd_defaults)) as server:
        yield server


@pytest.fixture
def site(server, monkeypatch):
    from support.postgres import Site

    monkeypatch.setattr("fologic.sources.postgres.slot.CATALOG_SECONDS", 0.05)
    yield (site := Site(server))
    site.clear()
