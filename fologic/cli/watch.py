"""The watch command."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .inputs import (
    Options,
    common_options,
    is_database_url,
    read_script,
    shard_options,
    split_data_argument,
)
from .reporting import EXIT_INTERRUPTED, EXIT_VIOLATED, reporting
from .terminal import printable, wants_colour
from .text_output import assignments, status_line

if TYPE_CHECKING:
    from ..runs.watching import Report


@click.command(short_help="Report each change to the answers of a script's rules.")
@click.argument("rules", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--changes",
    type=click.Path(exists=True, dir_okay=False, allow_dash=True),
    help="Read change lines or Debezium JSON from this file, or from standard input with -.",
)
@click.option("--follow", is_flag=True, help="Wait for more at the end of the --changes file.")
@click.option("--skip-bad", is_flag=True, help="Warn of a bad line of --changes, and go on.")
@click.option("--postgres", metavar="DSN", help="Follow PostgreSQL by logical replication.")
@click.option("--publication", metavar="NAME", help="Use this publication of --postgres.")
@shard_options
@common_options("text", "json")
def watch(
    options: Options,
    rules: Path,
    changes: str | None,
    follow: bool,
    skip_bad: bool,
    postgres: str | None,
    publication: str | None,
    shards: int | None,
    ray: str | None,
) -> None:
    """Report every rule of the script RULES, and then each rule that a commit or time changes.

    With neither --changes nor --postgres, the files of DATA are read again whenever they change.
    The exit status is 1 if a constraint is violated when the input ends.

    \b
    Examples:
      fologic watch rules.fo data/
      fologic watch rules.fo data/ --changes log.txt --follow
      fologic watch rules.fo --postgres postgresql://localhost/shop --format json
    """
    if changes is not None and postgres is not None:
        raise click.UsageError("give either --changes or --postgres")
    if changes is None and (follow or skip_bad):
        raise click.UsageError("--follow and --skip-bad go with --changes")
    if postgres is None and publication is not None:
        raise click.UsageError("--publication goes with --postgres")
    if changes is None and any(map(is_database_url, options.data)):
        raise click.UsageError("to watch PostgreSQL, give its URL with --postgres")

    with reporting(), _ending_on_signals():
        from ..api.live.changes import ChangeSource
        from ..runs.watching import Watch
        from ..sources.lines import read_lines
        from .ticking import ticking

        engine = options.new_engine(shards, ray)
        show = _show_json if options.format == "json" else _show_text
        watcher = Watch(engine, read_script(rules), rules, options.add_data, options.limit, show)
        with ticking(engine.schema.clock.tick):
            if postgres is not None:
                from ..sources.postgres import PostgresSource

                watcher.follow_database(PostgresSource(postgres, publication))
            elif changes is not None:
                lines = (
                    read_lines(sys.stdin.buffer, "standard input") if changes == "-" else changes
                )
                watcher.follow_log(
                    ChangeSource(watcher.db, lines, follow=follow, skip_bad=skip_bad)
                )
            else:
                watcher.follow_files([split_data_argument(each)[1] for each in options.data])
        if not watcher.ok:
            sys.exit(EXIT_VIOLATED)


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """Being stopped is how a watch usually ends, so it is no error, and sources get closed."""
    previous = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(EXIT_INTERRUPTED)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _show_json(report: "Report") -> None:
    from ..sources.json_text import json_text

    name, kind, count, added, removed, truncated = report
    fields = {"name": name, "kind": kind, "count": count, "added": added, "removed": removed}
    click.echo(json_text(fields | {"truncated": True} if truncated else fields))


def _show_text(report: "Report") -> None:
    lines = [status_line(report.name, report.kind, report.total, wants_colour(sys.stdout))]
    for sign, witnesses in ("+", report.added), ("-", report.removed):
        for witness in filter(None, witnesses):
            lines.append(f"       {sign} {printable(assignments(witness))}")
    if report.truncated and len(lines) > 1:
        lines.append("         ... and more")
    click.echo("\n".join(lines))
