"""The search of the real Konus-Wind bursts: verdicts, limits, and what it would take to reach f = 1."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
from real_errors import with_gains
from scipy.optimize import brentq
from study import PAPER, few, fit_population, panels, save, sized

import picosim
from picosim.limits.likelihood import MassScans

TABLES = few(("konus_gbm", "konus_bat"), 0)
MASSES, SIZES = few(np.logspace(-16, -8, 17), 6, 8), few((0.1, 1, 10), 0)
FULL_SAMPLE, CALIBRATIONS = sized(600, 20), few((0.1, 0.03, 0.0), 0)

warnings.simplefilter("ignore", picosim.PicosimWarning)


def imagined(data, scatter, random):
    """The bursts many times over, with no lenses, their quoted noise, and Student's errors with 2 degrees."""
    columns = {name: values[np.arange(FULL_SAMPLE) % len(data)] for name, values in data.columns.items()}
    relative, mean = columns["error"] / columns["fluence"], np.sqrt(columns["fluence"].prod(axis=1))[:, None]
    columns |= {
        "fluence": mean * (1 + relative * random.standard_normal(relative.shape)),
        "error": mean * relative,
    }
    return with_gains(
        replace(data, columns=columns), np.clip(scatter * random.standard_t(2, FULL_SAMPLE), -5, 5), 0.5
    )


def bursts_for_reach(data, k_s, mass):
    """The number of such bursts at which the median limit is 1."""
    scans = MassScans(PAPER.with_options(k_s=k_s), [mass])

    def excess(log_bursts):
        outcome = scans.cells(data, "profile", copies=np.exp(log_bursts) / len(data)).outcome(scans.points[0])
        return np.log(outcome.cls(outcome.empty.quantile(0.5)) / 0.05)

    bracket = next(step for step in itertools.count(1) if excess(step) < 0)
    return np.exp(brentq(excess, bracket - 2, bracket, xtol=sized(0.02, 1)))


(figure, row_of_axes), rows = panels(len(TABLES)), []
for axes, name in zip(row_of_axes, TABLES, strict=True):
    data, best = picosim.real_bursts(name), {}
    data = data.rows(np.arange(sized(len(data), 10)))
    fit = fit_population(data)
    print(
        name, len(data), fit.conclusion, fit.summary()["instrument"], fit.quantiles["log10_f_pbh"], sep="\n"
    )
    for k_s in SIZES:
        limits = picosim.likelihood_limits(data, PAPER.with_options(k_s=k_s), MASSES)
        best[k_s] = min(limits, key=lambda limit: limit.expected["q50"])
        axes.loglog(MASSES, [limit.f_upper for limit in limits], label=f"$k_S$ = {k_s}")
        bands = ([limit.expected[key] for limit in limits] for key in ("q16", "q84"))
        axes.fill_between(MASSES, *bands, alpha=0.2)
    needs = {k_s: {} for k_s in SIZES}
    for scatter in CALIBRATIONS:
        sample = imagined(data, scatter, np.random.default_rng(0))
        for k_s in SIZES:
            needs[k_s][f"bursts_at_{scatter:.0%}"] = bursts_for_reach(sample, k_s, best[k_s].mass_msun)
    rows += [
        {
            "table": name,
            "k_s": k_s,
            "mass_msun": limit.mass_msun,
            "f_upper": limit.f_upper,
            "expected": limit.expected["q50"],
        }
        | needs[k_s]
        for k_s, limit in best.items()
    ]
    axes.axhline(1, color="gray", linestyle="--")
    axes.set(title=name, xlabel=r"$M\ [M_\odot]$", ylabel=r"95% limit on $f_\mathrm{PBH}$", ylim=(0.1, 300))
    axes.legend()
save("real_search", figure, rows)
