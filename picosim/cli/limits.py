"""picosim limits"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


@options.takes_scenario("theory")
@options.passes_on("confidence", "instrument_errors", "output", "curves", "workers", "overwrite")
def command(
    scenario: Any,
    mass: options.Masses = None,
    mass_grid: options.MassGrid = None,
    baseline: Annotated[list[str] | None, typer.Option(help="LEO, EM, L2, AU, or a length. Repeats.")] = None,
    k_s: Annotated[list[float] | None, typer.Option(help="The size factor k_S. Repeats.")] = None,
    r90: Annotated[
        list[str] | None,
        typer.Option(help="An extended lens's R90, in solar radii unless a unit is given. Repeats."),
    ] = None,
    f_pbh: Annotated[
        float | None, typer.Option(help="Also give the lenses in the volume at this f_PBH.")
    ] = None,
    statistic: options.Statistic = "count",
    criterion: Annotated[str, typer.Option(help="no-lens or no-single-lens.")] = "no-lens",
    density: Annotated[
        Path | None, typer.Option(help="A table of the lens density along the sightline.")
    ] = None,
    method: Annotated[str, typer.Option(help="deterministic or monte-carlo.")] = "deterministic",
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo lenses in each plane. [default: 25000]")
    ] = None,
    shares: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each burst's share of the volume.")
    ] = None,
    plot: options.Plots = None,
    bound: options.OwnBounds = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    **passed: Any,
) -> None:
    """Project limits on f_PBH for a mission that sees no event.

    With no mass given, and none in a mission file, it scans 1e-17 to 1e-3 solar masses. With several
    --r90, the figure is of the reach in mass and R90. An extended shape's --curves are in EDObounds's layout.
    """
    from picosim.core.values import one_of

    likelihood = statistic == "likelihood"
    sampled = one_of("method", method, ["deterministic", "monte-carlo"]) == "monte-carlo"
    if samples is not None and not sampled:
        raise InputError("--samples needs --method monte-carlo")
    if not likelihood:
        options.warn_unused_by_theory(scenario)
    if not (likelihood or sampled):
        warn_unused("only --method monte-carlo and --statistic likelihood draw at random", "seed")
    monte_carlo = picosim.MonteCarlo(seed=seed, **{} if samples is None else {"lenses": samples})
    with console.working("Computing limits") as progress:
        limits = picosim.report_limits(
            scenario if f_pbh is None else scenario.with_options(f_pbh=f_pbh),
            options.build_masses(mass, mass_grid),
            baseline,
            k_s,
            r90,
            statistic=statistic,
            seed=seed if likelihood else 0,
            criterion=criterion,
            density=picosim.read_lens_density(density, scenario.cosmology) if density else None,
            method=monte_carlo if sampled else None,
            progress=progress,
            shares=shares,
            plots=plot or [],
            bounds=[picosim.read_bound(path) for path in bound or []],
            **passed,
        )
    # The bursts' shares are of the volume, so they describe the count.
    hidden = {"effective_bursts", "top_burst", "top_share"} if likelihood else set()
    if not (likelihood or sampled or scenario.sources.population):
        hidden.add("f_error")
    summary = limits.summary()
    console.finish(summary, as_json, console.describe_limits(summary, hidden))
