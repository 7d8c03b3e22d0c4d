"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

Seed = Annotated[int, typer.Option(help="The same seed gives the same result.")]
Workers = Annotated[int | None, typer.Option(help="Threads. [default: one for each core]")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace existing files.")]
Resume = Annotated[bool, typer.Option("--resume", help="Go on from what was saved.")]
Folder = Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")]
Burst = Annotated[int, typer.Option(help="The burst's row, counted from 0.")]
Confidence = Annotated[float, typer.Option(help="The confidence level.")]
Missions = Annotated[int, typer.Option(help="How many missions to simulate.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask scheduler there.")]
Checkpoint = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the campaign here as it goes.")]
Masses = Annotated[
    list[str] | None,
    typer.Option("--mass", help="Lens mass, in solar masses unless a unit is given. Repeats."),
]
MassGrid = Annotated[
    tuple[str, str, int] | None, typer.Option(metavar="LOW HIGH N", help="N masses, even in the logarithm.")
]
Plots = Annotated[
    list[Path] | None,
    typer.Option("--plot", metavar="FILE", help="Write a figure: .png, .pdf or .svg. Repeats."),
]
TableFile = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="FILE", help="Write a table: .csv, .tsv, .ecsv or .fits."),
]
Fix = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=VALUE", help="Fix a parameter, such as mass, f_pbh or k_s. Repeats."),
]
Bounds = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=LOW:HIGH",
        help="A prior's bounds. [default: mass=1e-17:1e-5, f_pbh=1e-5:1, k_s=0.01:100] "
        "Bounds on width fit a log-normal mass function.",
    ),
]
LogNormal = Annotated[
    list[str] | None, typer.Option(metavar="NAME=MEDIAN:DEX", help="A log-normal prior. Repeats.")
]
AllowMismatch = Annotated[
    bool, typer.Option("--allow-mismatch", help="Fit a mock made with options that the fit lacks.")
]
InstrumentErrors = Annotated[
    str | None,
    typer.Option(
        metavar="fit|known",
        help="Fit the instruments' errors, or not. [default: known for mocks, fit for tables]",
    ),
]
Statistic = Annotated[
    str, typer.Option(metavar="count|likelihood", help="Count the detections, or use every burst's ratio.")
]
ErrorTreatment = Annotated[
    str | None,
    typer.Option(
        "--instrument-errors",
        metavar="known|profile|marginalize",
        help="How the likelihood treats them. [default: known, and profile for a table]",
    ),
]
Curves = Annotated[Path | None, typer.Option(metavar="DIR", help="Write curves in the PBHbounds format.")]
OwnBounds = Annotated[
    list[Path] | None, typer.Option("--bound", help="A PBHbounds file to shade in the plot too. Repeats.")
]
OneControl = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Bursts that the same instruments saw from one place.")
]
Control = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Bursts that the same instruments saw from one place. One for each data file, or -.",
    ),
]

Command = Callable[..., None]


class ScenarioFlags(NamedTuple):
    """Which of a scenario's flags a command takes. See `takes_scenario`."""

    stage: str
    without: tuple[str, ...]
    positional: bool


SCENARIO_FLAGS: dict[Command, ScenarioFlags] = {}


def takes_scenario(
    stage: str, *, without: tuple[str, ...] = (), positional: bool = True
) -> Callable[[Command], Command]:
    """Give a command a mission file and the flags of a `Stage`, and pass it the scenario that they describe.

    A flag that the command declares itself is left to it. The others are added only when the command is
    chosen, since their fields are slow to import.
    """

    def decorate(command: Command) -> Command:
        SCENARIO_FLAGS[command] = ScenarioFlags(stage, without, positional)
        return command

    return decorate
