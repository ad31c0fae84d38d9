"""The `windwarden` command."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from scada.errors import InputError

# Each command with its module in `console.commands`, in the order of the help.
_COMMANDS = {
    **{"demo": "demo", "init": "farm", "check": "farm", "train": "train", "tune": "train", "peers": "peers"},
    **{"backtest": "backtest", "production": "production", "explain": "explain", "evaluate": "evaluate"},
    **{"report": "report", "compare": "compare", "up": "up", "run": "run", "publish": "publish", "alerts": "alerts"},
    **{"dashboard": "dashboard", "backup": "backup", "restore": "backup"},
    **{"alarm": "alarm", "mask": "mask", "event": "event", "logbook": "logbook", "model": "model", "user": "user"},
}


def application(only: str = "") -> typer.Typer:
    """If `only` names a command, the others are not loaded."""
    app = typer.Typer(
        help="Early warning of overheating wind turbine components, from SCADA data.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        command = getattr(import_module(f"console.commands.{_COMMANDS[name]}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command()(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"windwarden {version('windwarden')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def _spare_the_last_collection() -> None:
    """Triton, which torch's optimisers import, would print each of its frozen objects as a leak."""
    if "triton" not in sys.modules:
        gc.freeze()


def main() -> None:
    # Read when torch and numpy load. A thread that spins while it waits takes the core from any other program, and
    # from the very thread that it waits for.
    os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Loading torch and numba makes a million objects, and so does a batch of records. Nearly none is part of a cycle,
    # but by default the collector walks them all again and again, and once more at the exit.
    gc.set_threshold(100_000)
    atexit.register(_spare_the_last_collection)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Programs get UTF-8 whatever the locale, and a terminal never fails on a name.
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="replace")
    try:
        application(*sys.argv[1:2])(prog_name="windwarden")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
