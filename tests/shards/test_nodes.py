"""Two Ray nodes, of which one is killed. A process can have only one Ray, so it has its own."""

import subprocess
import sys

from support.sharding import require_loopback

PROGRAM = """
import contextlib, os, shutil, sys, time
from pathlib import Path
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")
import ray, ray.cluster_utils
import fologic

quick = {"health_check_period_ms": 500, "health_check_timeout_ms": 5000}
cluster = ray.cluster_utils.Cluster()
cluster.add_node(num_cpus=1, include_dashboard=False, _system_config=quick)
doomed = cluster.add_node(num_cpus=1)
ray.init(cluster.address, log_to_driver=False)
cluster.wait_for_nodes()

def write(db, part):
    db.insert_many("E", [(n % 23, n * part % 19) for n in range(part * 50, part * 50 + 90)])
    db.delete_many("E", [(n, n * part % 19) for n in range(23)])

def answers(db):
    return {name: sorted(map(repr, query.witnesses())) for name, query in db.queries.items()}

def on_doomed(db):
    where = lambda _: ray.get_runtime_context().get_node_id()
    nodes = ray.get([actor.__ray_call__.remote(where) for actor in db._engine._cluster.actors])
    assert len(set(nodes)) == 2
    return nodes.index(doomed.node_id)

def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    with contextlib.suppress(OSError):
        return stat.read_text().rpartition(")")[2].split()[0] != "Z"

single, folder = fologic.Database(), Path(sys.argv[1])
shared, local = (fologic.ShardedDatabase(2, folder=folder / name) for name in ("shared", "local"))
for db in single, shared, local:
    db.execute("relation E(a, b)\\nquery ring := E(a, b) and E(b, c) and E(c, a)")
    db.register("E(a, _) and n = count(E(a, _)) and n > avg(b for E(_, b)) / 3", "busy")
    write(db, 1)
assert answers(shared) == answers(local) == answers(single)
actors = [db._engine._cluster.actors[on_doomed(db)] for db in (shared, local)]
pids = ray.get([actor.__ray_call__.remote(lambda _: os.getpid()) for actor in actors])

shutil.rmtree(next(folder.glob(f"local/*/shard-{on_doomed(local)}")))  # as if it went with the node
with shared.transaction():
    write(shared, 2)
    cluster.remove_node(doomed, allow_graceful=False)
    while any(map(is_running, pids)):  # a worker outlives its node by a moment
        time.sleep(0.1)
    write(shared, 3)
write(single, 2), write(single, 3)
assert answers(shared) == answers(single)

for call in (answers, lambda db: write(db, 2), lambda db: db.insert("E", 1, 2), answers):
    try:
        call(local)
    except fologic.FologicError as error:
        print(error)
shared.close(), local.close(), ray.shutdown(), cluster.shutdown()
"""


def test_answers_are_right_after_a_node_dies_or_every_call_raises(tmp_path):
    require_loopback()
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM, tmp_path], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("no answer would be whole: it was started without its file") == 4
