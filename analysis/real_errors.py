"""Instrument errors that the fits' own model does not contain, laid on mock missions."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import picosim

REFERENCE = Path(__file__).resolve().parents[1] / "data/reference"


def real_residuals(name):
    """ln(fluence ratio) of a real pair of instruments."""
    first, second = picosim.read_counts(REFERENCE / f"{name}.csv").fluence.T
    return np.log(first / second)


def with_gains(data, gains, first_share=1.0, scale_errors=True):
    """A mock as a table of fluences, whose ratios are off by e^gains.

    The first detector takes a share of that. The quoted errors may follow the gain, or stay.
    """
    factors = np.exp(np.outer(gains, [first_share, first_share - 1]))
    columns = {name: data[name] for name in ("z", "t90", "projected_baseline")}
    columns |= {"fluence": data.fluence * factors, "error": np.sqrt(data.variance) * factors**scale_errors}
    return replace(data, columns=columns, catalog_digest="").with_choices()


def _standard(values):
    return (values - values.mean()) / values.std()


def draw_gains(kind, data, random):
    """Gain errors of one of `KINDS` for a lens-free mock."""
    size = len(data)
    brightness = _standard(np.log(np.maximum(data.fluence.mean(axis=1), np.sqrt(data.variance[:, 0]))))
    duration = _standard(np.log(data["t90"]))
    if kind == "skewed":  # One detector misses a part of the burst.
        return 0.05 * random.standard_normal(size) - random.exponential(0.5, size) ** 2
    if kind == "T90":
        scale = 0.03 + 0.4 * (np.abs(duration) > 1) + 0.1 * duration**2
        return 0.15 * duration + scale * random.standard_t(3, size)
    if kind == "brightness":  # Faint bursts scatter, and bright ones saturate one detector.
        saturation = 0.5 * np.maximum(brightness - 0.5, 0) * random.exponential(1, size)
        return 0.2 * np.exp(-0.8 * brightness) * random.standard_normal(size) - saturation
    if (
        kind == "angle"
    ):  # A far spacecraft faces the Earth, so its baseline goes as the sine of the incidence.
        sine = data["projected_baseline"] / data["projected_baseline"].max()
        return 0.3 * sine**4 * random.standard_normal(size)
    return random.choice(real_residuals(kind), size)


KINDS = ("konus_gbm", "konus_bat", "bat_gbm_control", "skewed", "T90", "brightness", "angle")
