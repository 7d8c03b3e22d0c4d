"""picosim limits"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.cli.typed import warn_unused
from picosim.core.errors import InputError


@options.takes_scenario("theory")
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
    confidence: options.Confidence = 0.95,
    statistic: options.Statistic = "count",
    instrument_errors: options.ErrorTreatment = None,
    criterion: Annotated[str, typer.Option(help="no-lens or no-single-lens.")] = "no-lens",
    density: Annotated[
        Path | None, typer.Option(help="A table of the lens density along the sightline.")
    ] = None,
    method: Annotated[str, typer.Option(help="deterministic or monte-carlo.")] = "deterministic",
    samples: Annotated[
        int | None, typer.Option(help="Monte Carlo lenses in each plane. [default: 25000]")
    ] = None,
    output: options.TableFile = None,
    shares: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write each burst's share of the volume.")
    ] = None,
    curves: options.Curves = None,
    plot: options.Plots = None,
    bound: options.OwnBounds = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Project limits on f_PBH for a mission that sees no event.

    With no mass given, and none in a mission file, it scans 1e-17 to 1e-3 solar masses. With several
    --r90, the figure is of the reach in mass and R90. An extended shape's --curves are in EDObounds's layout.
    """
    from picosim.cli import parsing
    from picosim.cli.limit_files import limit_files
    from picosim.core.values import one_of
    from picosim.io.limit_curves import bands_of, curve_name, curves_of
    from picosim.jobs.reach import ReachFiles
    from picosim.lensing.shapes import shape_name
    from picosim.limits.projected import scenario_grid, shares_table
    from picosim.mission.assumptions import describe, limit_assumptions

    likelihood = parsing.uses_likelihood(statistic, instrument_errors=instrument_errors)
    sampled = one_of("method", method, ["deterministic", "monte-carlo"]) == "monte-carlo"
    if samples is not None and not sampled:
        raise InputError("--samples needs --method monte-carlo")
    if likelihood and (sampled or density or shares or criterion != "no-lens"):
        raise InputError("--statistic likelihood cannot honor --method, --density, --shares or --criterion")
    if not likelihood:
        parsing.warn_unused_by_theory(scenario)
    if not (likelihood or sampled):
        warn_unused("only --method monte-carlo and --statistic likelihood draw at random", "seed")
    if f_pbh is not None:
        scenario = scenario.with_options(f_pbh=f_pbh)
    monte_carlo = picosim.MonteCarlo(seed=seed, **{} if samples is None else {"lenses": samples})
    grid = parsing.build_masses(scenario, mass, mass_grid), baseline, k_s
    files, kind = limit_files([output, shares], curves, plot, bound, overwrite), "likelihood" * likelihood
    points = scenario_grid(scenario, baseline=baseline, k_s=k_s)
    sizes = scenario_grid(scenario, r90=r90)
    reach = ReachFiles.taken_from(files, sizes, len(points), len(grid[0] or ()))
    files = reach.rest
    files.check_curves(curve_name(each.mission.baseline.value, each.sources.k_s, kind) for each in points)
    settings = {
        "density": picosim.read_lens_density(density, scenario.cosmology) if density else None,
        "method": monte_carlo if sampled else None,
    }
    assumed = limit_assumptions(scenario, confidence, statistic=statistic)
    if len(sizes) > 1:
        assumed["lenses"] = f"unclustered {shape_name(scenario.lenses.shape)} lenses"
    limits, expected = [], []
    with console.working("Computing limits") as progress:
        shared = {"confidence": confidence, "workers": workers, "progress": progress}
        for sized in sizes:
            if likelihood:
                assumed["instrument_errors"] = errors = instrument_errors or "known"
                expected += picosim.expected_limits(
                    sized, *grid, instrument_errors=errors, seed=seed, **shared
                )
            limits += picosim.projected_limits(sized, *grid, criterion=criterion, **settings, **shared)
    rows = counted = [limit._row() for limit in limits]
    if likelihood:  # The bursts' shares are of the volume, so they describe the count.
        rows = [
            row | each.summary() | {"f_count": row["f_limit"]}
            for row, each in zip(counted, expected, strict=True)
        ]
    for row, limit in zip(rows, limits, strict=True) if "f_pbh" in scenario.lenses.model_fields_set else ():
        row["lenses_in_volume"] = (
            scenario.lenses.f_pbh * scenario.mission.n_grb * limit.volumes.mean_optical_depth
        )
    lines = curves_of(rows, "f_limit", kind)
    files.write(rows, lines, assumed)
    reach.write(rows, assumed)
    if shares:
        table = shares_table(limits)
        if scenario.lenses.extended:
            column = [row["r90_rsun"] for row in rows for _ in range(len(table) // len(rows))]
            table.add_column(column, 0, "r90_rsun")
        picosim.write_table(table, shares, overwrite=overwrite)
    lines += curves_of(counted, "f_limit", "count") if likelihood else []
    baselines = baseline or [scenario.mission.baseline]
    files.draw(lines, scenario, baselines, bands=bands_of(rows, "f_", kind), assumed=assumed)
    hidden = {"effective_bursts", "top_burst", "top_share"} if likelihood else set()
    if not (likelihood or sampled or scenario.sources.population):
        hidden.add("f_error")
    shown = [{name: value for name, value in row.items() if name not in hidden} for row in rows]
    console.finish(
        {
            "limits": rows,
            "confidence": confidence,
            "criterion": criterion,
            "method": method,
            "assumed": assumed,
        },
        as_json,
        [console.table(shown), f"Assumed: {describe(assumed)}"],
    )
