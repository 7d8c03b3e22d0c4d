"""picosim limits"""

from pathlib import Path
from typing import Annotated, Any

import typer

import picosim
from picosim.cli import console, options
from picosim.core.errors import InputError


@options.takes_scenario(options.THEORY_FLAGS)
def command(
    scenario: Any,
    mass: options.Masses = None,
    mass_grid: options.MassGrid = None,
    baseline: Annotated[list[str] | None, typer.Option(help="LEO, EM, L2, AU, or a length. Repeats.")] = None,
    k_s: Annotated[list[float] | None, typer.Option(help="The size factor k_S. Repeats.")] = None,
    f_pbh: Annotated[
        float | None, typer.Option(help="Also give the lenses in the volume at this f_PBH.")
    ] = None,
    confidence: options.Confidence = 0.95,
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
    curves: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write curves in the PBHbounds format.")
    ] = None,
    plot: options.Plots = None,
    bound: Annotated[
        list[Path] | None, typer.Option(help="A PBHbounds file to shade in the plot too. Repeats.")
    ] = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
) -> None:
    """Project limits on f_PBH for a mission that sees no event.

    With no mass given, and none in a mission file, it scans 1e-17 to 1e-3 solar masses.
    """
    from picosim.analysis.limits import shares_table
    from picosim.cli import parsing
    from picosim.core.values import one_of
    from picosim.reports.curves import check_curve_files, limit_curves, write_curves

    sampled = one_of("method", method, ["deterministic", "monte-carlo"]) == "monte-carlo"
    if samples is not None and not sampled:
        raise InputError("--samples needs --method monte-carlo")
    if bound and not plot:
        raise InputError("--bound needs --plot")
    if f_pbh is not None:
        scenario = scenario.with_options(f_pbh=f_pbh)
    monte_carlo = picosim.MonteCarlo(seed=seed, **{} if samples is None else {"lenses": samples})
    masses, own_bounds = (
        parsing.build_masses(scenario, mass, mass_grid),
        [picosim.read_bound(path) for path in bound or []],
    )
    parsing.check_outputs([output, shares], plot, overwrite)
    if curves:
        parsing.check_distinct([output, shares, curves])
        check_curve_files(scenario, baseline, k_s, curves, overwrite)
    settings = {
        "density": picosim.read_lens_density(density, scenario.cosmology) if density else None,
        "method": monte_carlo if sampled else None,
    }
    with console.working("Computing limits") as progress:
        limits = picosim.projected_limits(
            scenario,
            masses,
            baseline,
            k_s,
            confidence=confidence,
            criterion=criterion,
            workers=workers,
            progress=progress,
            **settings,
        )
    rows = [limit.summary() for limit in limits]
    for row, limit in zip(rows, limits, strict=True) if "f_pbh" in scenario.lenses.model_fields_set else ():
        row["lenses_in_volume"] = (
            scenario.lenses.f_pbh * scenario.mission.n_grb * limit.volumes.mean_optical_depth
        )
    for path, build in ((output, picosim.limits_table), (shares, shares_table)):
        if path:
            picosim.write_table(build(limits), path, overwrite=overwrite)
    if curves:
        write_curves(limits, curves, overwrite)
    if plot:
        baselines = baseline or [scenario.mission.baseline]
        figure = picosim.plots.limits_figure(
            limit_curves(limits), scenario, picosim.published_bounds() + own_bounds, baselines
        )
        for path in plot:
            picosim.plots.save(figure, path, overwrite=overwrite)
    shown = [{name: value for name, value in row.items() if sampled or name != "f_error"} for row in rows]
    console.finish(
        {"limits": rows, "confidence": confidence, "criterion": criterion, "method": method},
        as_json,
        [console.table(shown)],
    )
