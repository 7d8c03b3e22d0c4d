"""What a population's fit is asked to do, checked, and as its chain and its result record it."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

from picosim.core.errors import InputError
from picosim.core.results import merged
from picosim.core.values import one_of
from picosim.data.controls import control_of, samples_for
from picosim.data.observations import Observations
from picosim.inference.datasets import check_model, refuse_unused_control, size_columns
from picosim.inference.likelihood.base import Space
from picosim.inference.likelihood.tabulated import untabulated
from picosim.inference.priors import Priors
from picosim.mission.assumptions import mission_size, model_assumptions
from picosim.mission.scenario import Scenario
from picosim.sources.sizes import DEFAULT_LAW, FunctionSizes, Known, SizeLaw
from picosim.theory.measured import possible_redshifts

InstrumentErrors = Literal["fit", "known"]
Controls = Observations | Sequence[Observations | None] | None


class Problem:
    """The data as the likelihood takes them, the model, and the parameters. See `fit_population`.

    Attributes
    ----------
    datasets
        Each mission's bursts, with two detectors for each.
    controls
        Each mission's control sample, if it shares the data's fitted errors.
    controls_at_hand
        The same whether it does or not. The verdict uses these.
    n_detected
        By all of each mission's detectors.
    tabulated
        Whether the grid of `PopulationLikelihood` holds the model.
    """

    def __init__(
        self,
        datasets: list[Observations],
        priors: Priors,
        model: Scenario | None,
        instrument_errors: InstrumentErrors | None,
        control: Controls,
    ) -> None:
        self.priors, self.model = priors, check_model(model)
        self.n_detected = sum(each.n_detected for each in datasets)
        self.fits_errors, given = _errors_and_controls(datasets, instrument_errors, control)
        self.controls_at_hand = list(map(control_of, datasets, given))
        samples = map(partial(samples_for, not self.fits_errors), datasets, given, self.controls_at_hand)
        self.datasets, self.controls = zip(*samples, strict=True)
        mass_function = self.model.lenses.mass_function
        if priors.width and mass_function and mass_function.kind != "lognormal":
            raise InputError("a prior on width needs a log-normal mass function, or none")
        self.space = Space(priors, len(datasets) * self.fits_errors)
        if not self.space.names:
            raise InputError("every parameter is fixed, so there is nothing to fit")
        self.tabulated = not (self.fits_errors or untabulated(self.model, priors))

    def settings(self, seed: int) -> dict[str, Any]:
        """What a chain records, so that it is never resumed for another problem.

        An option at its default is left out, as it is from the chains of releases that lacked it.
        """
        datasets, priors, model, sources = self.datasets, self.priors, self.model, self.model.sources
        settings: dict[str, Any] = {
            "data": [each.digest for each in datasets],
            "priors": {name: prior.model_dump() for name, prior in priors},
            "catalog": sources.digest,
            "profile": sources.profile,
            "scatter": sources.scatter,
        }
        law: SizeLaw = sources.size_law
        if isinstance(law, FunctionSizes):
            cases = ((data, *possible_redshifts(data, data.modeled_by(model).sources)) for data in datasets)
            law = law.recorded(Known.of(data.columns, burst)._replace(z=z) for data, burst, z, _ in cases)
        if law != DEFAULT_LAW:
            settings["size_law"] = law.model_dump(mode="json")
        if sources.population:
            settings["population"] = sources.population.name
        settings |= {"seed": seed, "parameters": self.space.names}
        if model.optics != "geometric":
            settings["optics"] = model.optics
        if model.lenses.extended:
            settings["lenses"] = model.lenses.describe_shape()
        if model.lenses.mass_function and not priors.width:
            settings["mass_function"] = model.lenses.mass_function.model_dump(mode="json")
        if self.fits_errors:
            settings["instrument_errors"] = "fit"
            settings["control"] = [each and each.digest for each in self.controls]
        return settings

    def assumed(self) -> dict[str, Any]:
        """What the result takes for granted."""
        datasets = self.datasets
        assumed = merged(mission_size(each.mission, each.columns) for each in datasets)
        assumed |= model_assumptions(self.model.replace(mission=datasets[0].mission), size_columns(datasets))
        if self.priors.width:
            assumed["mass_function"] = "log-normal, of fitted width"
        if any(self.controls):
            assumed["control_bursts"] = [len(each or ()) for each in self.controls]
        if any("pair" in each.columns for each in datasets):
            assumed["bursts_used"] = list(map(len, datasets))
        return assumed


def _errors_and_controls(
    datasets: list[Observations], instrument_errors: InstrumentErrors | None, control: Controls
) -> tuple[bool, list[Observations | None]]:
    """Whether the errors are fitted, and each mission's control sample if it has one."""
    controls: list[Any] = (
        [control] if isinstance(control, Observations) else list(control or [None] * len(datasets))
    )
    if len(controls) != len(datasets):
        raise InputError(
            f"there are {len(datasets)} data sets and {len(controls)} control samples. Give one for each, in "
            "order, with None (- on the command line) for a pair that has none"
        )
    given = [each for each in controls if each is not None]
    if instrument_errors is None:
        return bool(given) or any(each.is_table for each in datasets), controls
    known = one_of("instrument_errors", instrument_errors, get_args(InstrumentErrors)) == "known"
    refuse_unused_control(known, bool(given))
    return not known, controls
