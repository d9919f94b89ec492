"""Pathway as a monitor: one worker, a connector that commits each batch, and a subscriber.

A step ends when the subscriber has heard all of its commit. So each batch must change a witness.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any

from ...model import Row
from .scenario import COLUMNS, Moves, Scenario, Tally

Commit = tuple[bool, Sequence[Row]]  # (True to insert, rows)


@contextmanager
def system(scenario: Scenario, tally: Tally) -> Iterator[Moves]:
    import pathway as pw

    # Telemetry is sent only with a licence key or a monitoring server.
    pw.set_license_key(None)
    pw.set_monitoring_config(server_endpoint=None)
    os.environ.update(PATHWAY_THREADS="1", PATHWAY_PROCESSES="1")

    commits: dict[str, SimpleQueue[Commit | None]] = {}
    names, rule = (
        (("Invoice", "Line"), _mismatch)
        if scenario.operation == "total"
        else (("Order", "Blocked"), _stopped)
    )
    for name in names:
        commits[name] = SimpleQueue()
        commits[name].put((True, scenario.tables[name]))
        if name != scenario.relation:
            commits[name].put(None)  # an open connector would hold back the other one's time
    tables = [_table(name, commits[name], name == scenario.relation) for name in names]

    heard: SimpleQueue[BaseException | None] = SimpleQueue()
    report = tally.remove, tally.add
    pw.io.subscribe(
        rule(*tables),
        on_change=lambda key, row, time, is_addition: report[is_addition](row["a"], row["b"]),
        on_time_end=lambda time: heard.put(None),
    )

    def run() -> None:
        try:
            pw.run(monitoring_level=pw.MonitoringLevel.NONE, default_logging=False)
        except BaseException as error:
            heard.put(error)

    def wait() -> None:
        if error := heard.get():
            raise error

    def write(insert: bool, rows: Sequence[Row]) -> int:
        commits[scenario.relation].put((insert, rows))
        wait()
        return len(rows)

    engine = threading.Thread(target=run, daemon=True)
    engine.start()
    try:
        wait()
        tally.count = tally.digest = 0  # the others hear nothing of the first answer
        yield partial(write, True), partial(write, False, scenario.added)
    finally:
        commits[scenario.relation].put(None)
        engine.join()
        pw.internals.parse_graph.G.clear()


def _stopped(orders: Any, blocked: Any) -> Any:
    stopped = orders.join(blocked, orders.customer == blocked.number)
    return stopped.select(a=orders.number, b=orders.customer)


def _mismatch(invoices: Any, lines: Any) -> Any:
    """Every invoice has a line, so it is spared the outer join."""
    import pathway as pw

    amount = pw.reducers.sum(lines.quantity * lines.price)
    sums = lines.groupby(lines.invoice).reduce(lines.invoice, amount=amount)
    joined = invoices.join(sums, invoices.number == sums.invoice)
    wrong = joined.filter(invoices.total != sums.amount)
    return wrong.select(a=invoices.number, b=invoices.total)


def _table(name: str, commits: SimpleQueue[Commit | None], deletes: bool) -> Any:
    """A table that gets these commits, until None. Its key is `number`, since `id` is reserved."""
    import pathway as pw

    class Subject(pw.io.python.ConnectorSubject):
        _deletions_enabled = deletes  # Pathway would guess it from the source of `run`

        def run(self) -> None:
            for insert, rows in iter(commits.get, None):
                SENDERS[name](self.next if insert else self.delete, rows)
                self.commit()

    columns = {"number": pw.column_definition(dtype=int, primary_key=True)}
    columns |= {column: pw.column_definition(dtype=int) for column in COLUMNS[name][1:]}
    schema = pw.schema_builder(columns)
    return pw.io.python.read(Subject(), schema=schema, autocommit_duration_ms=None)


def _send_orders(send: Callable[..., None], rows: Sequence[Row]) -> None:
    for o, c, product, q, p in rows:
        send(number=o, customer=c, product=product, quantity=q, price=p)


def _send_blocked(send: Callable[..., None], rows: Sequence[Row]) -> None:
    for (c,) in rows:
        send(number=c)


def _send_invoices(send: Callable[..., None], rows: Sequence[Row]) -> None:
    for o, total in rows:
        send(number=o, total=total)


def _send_lines(send: Callable[..., None], rows: Sequence[Row]) -> None:
    for line, o, q, p in rows:
        send(number=line, invoice=o, quantity=q, price=p)


SENDERS = {
    "Order": _send_orders,
    "Blocked": _send_blocked,
    "Invoice": _send_invoices,
    "Line": _send_lines,
}
