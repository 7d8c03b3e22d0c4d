"""Fits, written out with their figures."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from picosim import plots
from picosim.core.errors import InputError, warn
from picosim.core.files import PathLike, check_resumable
from picosim.data.mocks import Mock
from picosim.data.observations import Observations
from picosim.inference.event.fit import EventFit, fit_event
from picosim.inference.population.fit import fit_population
from picosim.inference.population.result import PopulationFit
from picosim.inference.priors import Priors
from picosim.io.tables.output import write_json, write_table
from picosim.jobs.folders import claim
from picosim.lensing.mass_functions import LogNormal
from picosim.mission.requirements import unhonored
from picosim.mission.scenario import Scenario
from picosim.simulate.overlap import fit_errors
from picosim.validate.injected import true_event, true_population
from picosim.validate.predictive import posterior_predictive

FIT_FILES = ("chain.h5", "fit.json", "corner.png", "traces.png", "predictive.png", "instrument.png")


def warn_of_other_catalog(datasets: Sequence[Observations], model: Scenario) -> None:
    """Warn if a mock's bursts are not those that the analysis assumes."""
    if any(data.catalog_digest not in ("", model.sources.digest) for data in datasets):
        warn(
            "the mock was drawn from another catalog or population than the analysis has. Pass it with "
            "--catalog or --population"
        )


def _check_against_truth(
    mocks: Sequence[Mock],
    model: Scenario,
    allow_mismatch: bool,
    fits_width: bool = False,
    event: bool = False,
) -> None:
    """Say when a mock was made with something that the fit leaves out.

    The posterior does not depend on this.
    """
    warn_of_other_catalog([mock.observed for mock in mocks], model)
    for mock, scenario in ((mock, mock.truth.scenario) for mock in mocks if mock.truth):
        names = unhonored(scenario.multiplied, purpose := "the fit of an event" if event else "a fit")
        if names and not allow_mismatch:
            raise InputError(
                f"{purpose} cannot honor {', '.join(names)}, which this mock was made with. Pass "
                "--allow-mismatch to fit it without"
            )
        made, assumed = scenario.lenses.mass_function, model.lenses.mass_function
        other_shape = scenario.lenses.describe_shape() != model.lenses.describe_shape()
        left_out = {
            "shape or r90": scenario.lenses.extended and other_shape,
            "optics": scenario.optics == "wave" != model.optics,
            "mass_function": made and not (assumed or fits_width),
        }
        if not allow_mismatch and (absent := [name for name, lacking in left_out.items() if lacking]):
            raise InputError(
                f"this mock was made with another {' and '.join(absent)} than the fit's. Give the fit the "
                "same, or pass --allow-mismatch"
            )
        differ = {
            "shape or r90": other_shape,
            "optics": scenario.optics != model.optics,
            "mass_function": made != assumed and not (fits_width and isinstance(made, LogNormal)),
        }
        names += [name for name, differs in differ.items() if differs and not event]
        names += [
            name
            for name in ("profile", "scatter")
            if getattr(scenario.sources, name) != getattr(model.sources, name)
        ]
        laws = (each.source_notes(mock.observed.columns).get("size_law") for each in (scenario, model))
        names += ["size_law"] * (len(set(laws)) > 1)
        if names:
            warn(f"the mock and the fit's model differ in {', '.join(names)}")


def report_fit(
    mocks: Sequence[Mock],
    folder: PathLike,
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    allow_mismatch: bool = False,
    **options: Any,
) -> PopulationFit:
    """`fit_population` with these `options`, written to a folder: the chain, a summary and its figures.

    A mock's truth is drawn on the corner plot. A mock made with an option that the fit cannot honor is
    refused, unless `allow_mismatch`.
    """
    chain_file = Path(folder) / "chain.h5"
    resume, overwrite = bool(options.get("resume")), bool(options.get("overwrite"))
    check_resumable(chain_file, resume, overwrite)
    replace = overwrite or (resume and chain_file.exists())
    out, data = claim(folder, FIT_FILES, replace), [mock.observed for mock in mocks]
    _check_against_truth(mocks, model or Scenario(), allow_mismatch, bool(priors and priors.width))
    fit = fit_population(data, priors, model, chain_file=chain_file, **options)
    truths = [true_population(mock) for mock in mocks if mock.truth]
    for each in fit.priors.parameters:
        low, high = each.prior.ends
        if any(not low - 1e-9 <= truth[each.key] <= high + 1e-9 for truth in truths if each.key in truth):
            warn(f"the injected {each.name} is outside its prior, which is {each.prior}")
    shared = {name: options[name] for name in ("seed", "workers") if name in options}
    predictions = [posterior_predictive(fit, each, model, **shared) for each in data]
    overlapping, detected = np.sum([each.overlapping for each in predictions], axis=0)
    if fit.verdict == "lenses" and detected:
        fit = dataclasses.replace(fit, product_error=fit_errors(overlapping, detected, fit.samples))
    figures = {"traces.png": plots.trace_figure(fit), "predictive.png": plots.predictive_figure(predictions)}
    if not all(prior.fixed for _, prior in fit.priors):
        shown = truths[0] if truths and all(each == truths[0] for each in truths) else None
        figures["corner.png"] = plots.corner_figure(fit, shown)
    if fit.instruments:
        figures["instrument.png"] = plots.instrument_figure(fit)
    for name in {"corner.png", "instrument.png"} - figures.keys() if replace else ():
        (out / name).unlink(missing_ok=True)  # It would belong to an earlier fit.
    for name, figure in figures.items():
        plots.save(figure, out / name, overwrite=replace)
    write_json(fit.summary(), out / "fit.json", overwrite=replace)
    return fit


def report_event(
    mock: Mock,
    burst: int,
    folder: PathLike,
    priors: Priors | None = None,
    model: Scenario | None = None,
    *,
    allow_mismatch: bool = False,
    overwrite: bool = False,
    **options: Any,
) -> EventFit:
    """`fit_event` with these `options`, written to a folder: the samples, a summary and a corner plot."""
    names = [f"event_{burst}{ending}" for ending in ("_samples.ecsv", ".json", "_corner.png")]
    out = claim(folder, names, overwrite)
    _check_against_truth([mock], model or Scenario(), allow_mismatch, event=True)
    fit = fit_event(mock.observed, burst, priors, model, **options)
    write_table(fit.to_table(), out / names[0], overwrite=overwrite)
    write_json(fit.summary(), out / names[1], overwrite=overwrite)
    figure = plots.corner_figure(fit, true_event(mock, burst) if mock.truth else None)
    plots.save(figure, out / names[2], overwrite=overwrite)
    return fit
