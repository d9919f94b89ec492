"""The `fologic` command. The engine is imported only once a command runs, so help is instant."""

import click

from .commands import ask, check


@click.group(commands=[ask, check], context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="fologic", prog_name="fologic")
def main() -> None:
    """Answer first-order formulas and check constraints on data files.

    The exit status is 0 if all is well, 1 if a constraint is violated, and 2 for bad usage or
    input.
    """
