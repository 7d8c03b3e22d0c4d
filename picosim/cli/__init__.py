"""The command line. Each command is a thin module, and imports the heavy ones only when it runs."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Collection
from importlib import import_module
from typing import Annotated

import typer

from picosim.cli.console import note, warning_printer
from picosim.cli.options import SCENARIO_FLAGS
from picosim.cli.typed import Command
from picosim.core.errors import InputError
from picosim.core.interrupts import Watching
from picosim.core.version import VERSION

# Importing and compiling make millions of objects that live on. Python's default of 700 rescans them too
# often.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000

_COMMANDS = (
    "run",
    "simulate",
    "detections",
    "limits",
    "design",
    "exclude",
    "rates",
    "calibrate",
    "fit",
    "fit-event",
    "photons",
    "measure",
    "catalog",
    "match",
    "search",
)


def _print_version(asked: bool) -> None:
    if asked:
        print(VERSION)
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    """Simulate and analyze the picolensing of gamma-ray bursts by primordial black holes."""


def program(chosen: Collection[str] | None = None) -> typer.Typer:
    """The application. Only the `chosen` commands, by default all, can run. The rest are just listed."""
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for name in _COMMANDS:
        command = import_module(f"picosim.cli.{name.replace('-', '_')}").command
        if chosen is not None and name not in chosen:
            app.command(name, help=command.__doc__)(lambda: None)
            continue
        if command in SCENARIO_FLAGS:
            from picosim.cli.scenario_flags import with_scenario_flags

            command = with_scenario_flags(command, SCENARIO_FLAGS[command])
        app.command(name, cls=Command)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with status 2."""
    # An exception, unlike the default action, lets a half-written file be removed.
    previous = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Commands have their own threads. numpy loads later.
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        with Watching(), warnings.catch_warnings():
            warnings.showwarning = warning_printer()
            program(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="picosim")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (InputError, OSError) as error:
        note(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        note("Error: the job does not fit in memory. Make it smaller, or lower --workers")
        sys.exit(2)
    finally:
        signal.signal(signal.SIGTERM, previous)
        gc.set_threshold(*thresholds)
