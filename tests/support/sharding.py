"""What the tests of shards share."""

import contextlib
import os
import signal
import socket

import pytest

#: It passes a limit once W has a text of 20,000 a's.
TOO_LONG = 'm = min(s for W(s)) and y = replace(m, "a", m)'


class Abort(Exception):
    pass


@contextlib.contextmanager
def scratch(db):
    """Starting shards takes seconds, so tests share them, and roll back."""
    with contextlib.suppress(Abort), db.transaction():
        yield db
        raise Abort


def require_loopback():
    with open("/proc/net/route") as routes:
        routed = {line.split()[0] for line in routes}
    if any(name != "lo" and name in routed for _, name in socket.if_nameindex()):
        pytest.skip("Ray is run only in a network namespace with just loopback; see `make test`")


def inside(actor, function):
    import ray

    return ray.get(actor.__ray_call__.remote(lambda _: function()))


def kill(db, shard):
    os.kill(inside(db._engine._cluster.actors[shard], os.getpid), signal.SIGKILL)


def answer(query):
    return query.count, sorted(map(repr, query.witnesses()))
