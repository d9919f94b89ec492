"""Completion of commands, options and paths, for a shell to load."""

import click


@click.command(short_help="Print a shell's completion script.")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script that makes a shell complete fologic's commands, options and paths.

    \b
    Examples:
      eval "$(fologic completion bash)"
      fologic completion fish > ~/.config/fish/completions/fologic.fish
    """
    from click.shell_completion import shell_complete

    root = context.find_root().command
    context.exit(shell_complete(root, {}, "fologic", "_FOLOGIC_COMPLETE", f"{shell}_source"))
