"""A mock's injected values, under the names that the fits use. Only plots and checks read these."""

import numpy as np

from picosim.core.errors import InputError
from picosim.data.mocks import Mock, Truth


def _truth(mock: Mock) -> Truth:
    if mock.truth is None:
        raise InputError("this mock is blind, so its injected values are unknown")
    return mock.truth


def _logs(**values: float) -> dict[str, float]:
    return {f"log10_{name}": float(np.log10(value)) for name, value in values.items() if value > 0}


def true_population(mock: Mock) -> dict[str, float]:
    """The injected population. It is empty if there were no lenses."""
    scenario = _truth(mock).scenario
    mass, f_pbh, k_s = scenario.lenses.mass_msun, scenario.lenses.f_pbh, scenario.sources.k_s
    width = getattr(scenario.lenses.mass_function, "width", 0.0)
    return _logs(mass=mass, f_pbh=f_pbh, k_s=k_s, width=width, mass_over_k_s2=mass / k_s**2) if f_pbh else {}


def true_event(mock: Mock, burst: int) -> dict[str, float]:
    """A burst's source, and the drawn lens that changed its brightness ratio most, if the mock holds any."""
    truth = _truth(mock)
    k_s, own = truth.bursts["k_s"][burst], truth.lenses["burst"] == burst
    values = _logs(k_s=k_s, f_pbh=truth.scenario.lenses.f_pbh, flux=truth.bursts["flux"][burst])
    if not own.any():
        return values
    row = np.flatnonzero(own)[
        np.abs(np.log1p(truth.lenses["excess_1"][own]) - np.log1p(truth.lenses["excess_2"][own])).argmax()
    ]
    lens = {name: float(column[row]) for name, column in truth.lenses.items()}
    toward_other = lens["x"] if lens["near"] == 2 else -lens["x"]
    sizes = {name: lens[name] for name in ("mass", "distance", "source_radius")}
    values |= _logs(**sizes, mass_over_k_s2=lens["mass"] / k_s**2, offset=np.hypot(lens["x"], lens["y"]))
    return values | {"angle": float(np.degrees(np.arctan2(abs(lens["y"]), toward_other)))}
