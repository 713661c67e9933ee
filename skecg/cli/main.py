"""The ``skecg`` command and its subcommands."""

from typing import Annotated

import typer

from skecg import __version__
from skecg.cli.annotate import annotate
from skecg.cli.clean import clean
from skecg.cli.evaluate import evaluate
from skecg.cli.help import Command, Group
from skecg.cli.monitor import monitor
from skecg.cli.tune import tune

app = typer.Typer(
    cls=Group,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (tune, annotate, clean, evaluate, monitor):
    app.command(cls=Command)(command)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"skecg {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Clean noisy, ambulatory ECG, and find and classify its beats. For research, not diagnosis."""
