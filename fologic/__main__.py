"""`python -m fologic` is the `fologic` command."""

from .cli import main

main(prog_name="fologic")
