"""The commands that read their data once, answer and exit."""

import sys
from pathlib import Path

import click

from . import text_output
from .inputs import Options, common_options, read_script
from .reporting import EXIT_VIOLATED, reporting
from .results import all_hold


@click.command()
@click.argument("formula")
@common_options("text", "json", "csv")
def ask(options: Options, formula: str) -> None:
    """Answer one formula: its truth, its count and some witnesses.

    DATA is a file, Name=FILE or a folder of files. A relation is named after its file's stem.

    \b
    Example:
      fologic ask 'Link(x, y) and not Link(y, x)' Link=edges.txt
    """
    from .. import script
    from . import json_output

    with reporting():
        answer = script.ask(options.new_database(), formula, options.add_data, options.limit)
        if options.format == "csv":  # as bytes, so that no platform changes its line ends
            click.echo(answer.to_csv().encode(errors="backslashreplace"), nl=False)
            return
    output = json_output if options.format == "json" else text_output
    click.echo(output.render_answer(answer))


@click.command()
@click.argument("rules", type=click.Path(dir_okay=False, path_type=Path))
@common_options("text", "json")
def check(options: Options, rules: Path) -> None:
    """Answer every query and constraint of a script, once.

    DATA is a file, Name=FILE or a folder of files. A relation is named after its file's stem.
    The exit status is 1 if a constraint is violated.

    \b
    Example:
      fologic check rules.fo data/ --format json
    """
    from .. import script
    from . import json_output

    with reporting():
        text = read_script(rules)
        db = options.new_database()
        verdicts = script.check(db, text, rules, options.add_data, options.limit)
    output = json_output if options.format == "json" else text_output
    click.echo(output.render_verdicts(verdicts))
    if not all_hold(verdicts):
        sys.exit(EXIT_VIOLATED)
