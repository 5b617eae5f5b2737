"""The command line: thin commands over the Python API.

Each module names its commands in `COMMANDS`. They import nothing heavy at the top, so that `--help` is quick.
"""

import sys
from importlib import import_module
from pkgutil import iter_modules
from typing import Annotated

import typer

from ..files.console import tolerate_any_console
from ..files.disk import writing_to
from ..model.errors import InputError, RunError

app = typer.Typer(
    help="Control the signals and CAVs of a SUMO scenario, and measure delay, fuel and conflicts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"cosim {version('sumo-cosim')} (SUMO {version('eclipse-sumo')})")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


for module in iter_modules(__path__):
    for name, command in getattr(import_module(f".{module.name}", __name__), "COMMANDS", {}).items():
        app.command(name)(command)


def main() -> None:
    tolerate_any_console()
    try:
        with writing_to(None):
            app()
    except (InputError, RunError) as error:
        print(f"cosim: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
