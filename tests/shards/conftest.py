import pytest
from support.sharding import require_loopback, scratch

import fologic


@pytest.fixture(scope="session")
def ray():
    require_loopback()
    from fologic.shards.connection import connect

    yield (ray := connect(None))
    ray.shutdown()


@pytest.fixture(scope="session", params=[1, 3, 8])
def sharded(three, request):
    if request.param == 3:
        yield three
        return
    with fologic.ShardedDatabase(request.param) as db:
        yield db


@pytest.fixture(scope="session")
def three(ray):
    with fologic.ShardedDatabase(3) as db:
        yield db


@pytest.fixture
def draft(three):
    with scratch(three) as db:
        yield db


@pytest.fixture
def db(ray, tmp_path):
    with fologic.ShardedDatabase(2, folder=tmp_path) as db:
        yield db
