"""The ``marketsim`` command. Each command imports what it needs, so that ``--help`` starts at once."""

import os
import signal
import sys
from typing import Annotated

import typer

from marketsim.cli import catalogue, kit, study
from marketsim.errors import InputError, MarketsimError
from marketsim.text import printable

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    *(study.run, study.design, study.clear, study.audit, study.sweep, study.report),
    *(catalogue.examples, catalogue.plugins, catalogue.schema),
    *(kit.new_plugin, kit.check),
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("mediated-marketsim"))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Design, play and audit mechanisms for mediated markets. Start with `marketsim examples`."""


def main() -> None:
    """Exit with 0 when done, 2 for bad input or a refused size, and 1 for anything else."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="marketsim")
    except (MarketsimError, OSError, MemoryError) as error:
        if os.environ.get("MARKETSIM_TRACEBACK"):
            raise
        print(f"Error: {printable(str(error) or 'out of memory.')}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
