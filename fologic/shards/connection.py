"""Reaching Ray, and choosing its nodes."""

import logging
import os
import random
import signal
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import import_module
from itertools import cycle, islice
from typing import Any

from ..errors import FologicError

_LOCAL: dict[str, Any] = {
    "include_dashboard": False,
    "_node_ip_address": "127.0.0.1",
    # Ray gives up a node that stalls for a minute, as one does when it swaps, and then ends the
    # program. With one node there is nothing to gain by that.
    "_system_config": {"health_check_failure_threshold": 10**6},
}


def connect(address: str | None) -> Any:
    """Use the program's own Ray, or join the one at the address, or start one on loopback."""
    if address is None:
        os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")
    try:
        import ray
    except ImportError:
        raise FologicError("shards need Ray: pip install ray") from None
    if not ray.is_initialized():
        options = _LOCAL if address is None else {}
        handler = signal.getsignal(signal.SIGTERM)
        _keep_off_standard_output()
        try:
            ray.init(
                address or "local", logging_level=logging.ERROR, log_to_driver=False, **options
            )
        except (OSError, ValueError, RuntimeError) as error:
            where = address or "this machine"
            raise FologicError(f"cannot reach Ray at {where}: {error}") from None
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)  # Ray has put a crash report in its place
    return ray


@cache
def _keep_off_standard_output() -> None:
    """Ray prints its warnings there, as of many workers, and has no setting against it."""
    with suppress(ImportError, AttributeError):
        worker: Any = import_module("ray._private.worker")
        show = worker.print_to_stdstream
        worker.print_to_stdstream = lambda data, *rest, **named: show(
            {**data, "is_err": True}, *rest, **named
        )


def choose_nodes(ray: Any, shards: int, addresses: Sequence[str] = ()) -> list[str]:
    """One for each shard, by turns; or at the address that it has had, if there is one there."""
    alive = [node for node in ray.nodes() if node["Alive"]]
    random.shuffle(alive)

    def turns(nodes: list[Any]) -> list[str]:
        working = [node for node in nodes if node["Resources"].get("CPU")] or nodes
        return [node["NodeID"] for node in islice(cycle(working), shards)]

    if not addresses:
        return turns(alive)
    return [
        turns([node for node in alive if node["NodeManagerAddress"] == address] or alive)[shard]
        for shard, address in enumerate(addresses)
    ]


def start_actor(ray: Any, kind: type, node: str, *arguments: object, restarts: int = 0) -> Any:
    """It stays on the node for as long as that lives, and takes no CPU from the user's tasks.

    It asks for a little memory, since Ray puts an actor that asks for nothing on a random node.
    """
    there = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy(node, soft=True)
    actors = ray.remote(
        num_cpus=0,
        memory=1 << 20,
        max_restarts=restarts,
        scheduling_strategy=there,
        enable_task_events=False,
    )(kind)
    return actors.remote(*arguments)
