"""The whole path for one mission: simulate, detect, compare with theory, fit and plot."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from picosim import plots
from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike
from picosim.core.threads import aside, one_blas_thread
from picosim.core.values import one_of
from picosim.data.mocks import count_events
from picosim.inference.population.problem import InstrumentErrors
from picosim.inference.priors import Priors
from picosim.io.store.mock_file import write_mock
from picosim.io.tables.output import write_json
from picosim.jobs.fits import FIT_FILES, report_fit
from picosim.jobs.folders import claim
from picosim.mission.requirements import unhonored
from picosim.mission.scenario import Scenario
from picosim.simulate.overlap import warn_of_overlap
from picosim.simulate.simulator import simulate_mission
from picosim.theory.rates import LEVELS, expected_rates
from picosim.validate.tally import count_levels, product_error

_FILES = ("mock.h5", "summary.json", "counts.png", "snr.png", "event.png")


@one_blas_thread()
def run_mission(
    scenario: Scenario,
    folder: PathLike,
    seed: int = 0,
    *,
    fit: bool = True,
    priors: Priors | None = None,
    instrument_errors: InstrumentErrors | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    announce: Callable[[str], object] = str,
) -> dict[str, Any]:
    """Write a mock, its figures and its fit to a folder, and return the summary that is written there too.

    The fit is given the scenario's catalog or population, size law, profile, size scatter, optics and shape
    of mass function, and not its mass, f_PBH or k_S. `announce` is told of each stage.
    """
    out = claim(folder, _FILES + FIT_FILES * fit, overwrite)
    if fit and (names := unhonored(scenario.multiplied, "a fit")):
        raise InputError(f"the fit cannot honor {', '.join(names)}. Pass --no-fit to run without it")
    if instrument_errors is not None:
        one_of("instrument_errors", instrument_errors, get_args(InstrumentErrors))
        if not fit:
            raise InputError("a run with no fit cannot honor instrument_errors")
    if not fit and any((out / name).exists() for name in FIT_FILES):
        warn(f"{out} still holds the fit of an earlier mock")
    announce("Simulating the mission")
    mock = simulate_mission(scenario, seed, workers=workers)
    data, bursts = mock.observed, mock.truth.bursts if mock.truth else {}
    announce("Computing the theory, and writing the mock and its figures")
    moving = scenario.lenses.velocity.value > 0
    theory = aside(
        lambda: {} if moving else asdict(expected_rates(scenario.multiplied, workers=workers)), workers
    )
    write_mock(mock, out / "mock.h5", overwrite=overwrite)
    strongest = int(np.abs(data["snr"]).argmax())
    figures = plots.counts_figure(data), plots.snr_figure(data), plots.event_figure(mock, strongest)
    for name, figure in zip(_FILES[2:], figures, strict=True):
        plots.save(figure, out / name, overwrite=overwrite)
    expected, counts = theory(), count_levels(bursts, data["snr"], scenario.mission.snr)
    summary: dict[str, Any] = count_events(data.columns, bursts) | scenario.source_notes()
    summary["rates"] = {level: {"mock": counts[level], "analytic": expected.get(level)} for level in LEVELS}
    summary |= {"multi_lens": scenario.lenses.multi_lens, "product_error": product_error(counts)}
    if fit:
        announce("Fitting (M, f_PBH, k_S)")
        model = Scenario(sources=scenario.sources.replace(k_s=1.0, min_size="0 km"), optics=scenario.optics)
        model = model.with_options(
            **{name: getattr(scenario.lenses, name) for name in ("mass_function", "shape", "r90")}
        )
        summary["fit"] = report_fit(
            [mock],
            out,
            priors,
            model,
            instrument_errors=instrument_errors,
            seed=seed,
            overwrite=overwrite,
            workers=workers,
        ).summary()
        summary = {name: summary["fit"][name] for name in ("verdict", "p_value", "goodness_of_fit")} | summary
        summary |= {name: summary["fit"][name] for name in {"instrument"} & summary["fit"].keys()}
    elif scenario.lenses.multi_lens == "product":
        warn_of_overlap(counts["overlapping"], counts["observed"])
    write_json(summary, out / "summary.json", overwrite=overwrite)
    return summary
