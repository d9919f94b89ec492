"""The commands that read their data once, answer and exit."""

import sys
from pathlib import Path

import click

from . import json_output, text_output
from .inputs import Options, common_options, read_script
from .reporting import EXIT_VIOLATED, reporting
from .results import all_hold


@click.command()
@click.argument("formula")
@common_options
def ask(options: Options, formula: str) -> None:
    """Answer one formula: its truth, its count and some witnesses.

    DATA is a file, Name=FILE or a folder of files. A relation is named after its file's stem.

    \b
    Example:
      fologic ask 'Link(x, y) and not Link(y, x)' Link=edges.txt
    """
    with reporting():
        db = options.new_database()
        options.load_data(db)
        answer = db.ask(formula, limit=options.limit)
    output = json_output if options.format == "json" else text_output
    click.echo(output.render_answer(answer))


@click.command()
@click.argument("rules", type=click.Path(dir_okay=False, path_type=Path))
@common_options
def check(options: Options, rules: Path) -> None:
    """Answer every query and constraint of a script, once.

    DATA is a file, Name=FILE or a folder of files. A relation is named after its file's stem.
    The exit status is 1 if a constraint is violated.

    \b
    Example:
      fologic check rules.fo data/ --format json
    """
    from .. import script

    with reporting():
        text = read_script(rules)
        db = options.new_database()
        verdicts = script.check(db, text, rules, lambda: options.load_data(db), options.limit)
    output = json_output if options.format == "json" else text_output
    click.echo(output.render_verdicts(verdicts))
    if not all_hold(verdicts):
        sys.exit(EXIT_VIOLATED)
