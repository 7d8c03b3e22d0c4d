"""Options that several commands share, and how a command takes them."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from picosim.cli.typed import warn_unused
from picosim.core.errors import MAX_GRID_POINTS, naming, whole_number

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

_PASSED_ON: dict[str, tuple[Any, Any]] = {  # each option's type and default
    "confidence": (Confidence, 0.95),
    "instrument_errors": (ErrorTreatment, None),
    "output": (TableFile, None),
    "curves": (Curves, None),
    "checkpoint": (Checkpoint, None),
    "resume": (Resume, False),
    "seed": (Seed, 0),
    "workers": (Workers, None),
    "overwrite": (Overwrite, False),
}

Command = Callable[..., None]


def declaring(command: Any, parameters: list[inspect.Parameter]) -> Command:
    """A command that tells the parser of these parameters, in place of its own."""
    command.__signature__ = inspect.Signature(parameters)
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def passes_on(*names: str) -> Callable[[Command], Command]:
    """Give a command the options that it only hands to its function. They arrive in its `**passed`."""

    def decorate(command: Command) -> Command:
        *parameters, passed = inspect.signature(command).parameters.values()
        for name in names:
            kind, default = _PASSED_ON[name]
            parameters.append(inspect.Parameter(name, passed.KEYWORD_ONLY, default=default, annotation=kind))
        return declaring(command, parameters)

    return decorate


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


def warn_unused_by_counts() -> None:
    """Warn of the flags that no count of detections depends on."""
    warn_unused("a count does not depend on which redshifts are measured", "redshift_share")


def warn_unused_by_theory(scenario: Any) -> None:
    """Warn of the flags that a projected count does not depend on, which are more."""
    warn_unused_by_counts()
    if scenario.mission.systematics.gain_allowance is not None:
        reason = "the projected count depends on the gain allowance, and not on the true errors"
        warn_unused(reason, "gain_offset", "gain_scatter")


def build_masses(masses: list[str] | None, grid: tuple[str, str, int] | None) -> list[Any] | None:
    """The masses from --mass and --mass-grid together."""
    import astropy.units as u

    from picosim.core.values import to_quantity
    from picosim.lensing.lenses import MASS_RANGE_MSUN
    from picosim.limits.grid import spaced_masses

    if grid is None:
        return masses or None
    with naming("--mass-grid"):
        low, high = (to_quantity(end, u.M_sun, *MASS_RANGE_MSUN).value for end in grid[:2])
        return [*(masses or []), *spaced_masses(low, high, whole_number("N", grid[2], 2, MAX_GRID_POINTS))]
