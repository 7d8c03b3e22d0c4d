"""Simulation-based calibration: the driver of each `*_sbc.py`.

It draws parameters from the priors, simulates and fits. If the posteriors are right, the true values' ranks
among the samples are uniform.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from study import PAPER, fit_population, panels, save, sized

import picosim

# The names of the fitted instrument errors, and of the options that inject them
GAINS = {
    "offset": "gain_offset",
    "scatter": "gain_scatter",
    "tails": "gain_tails",
    "brightness_slope": "gain_slope",
}


def ranks_of(samples, truth):
    """The share of the posterior below each true value. A quantity that is held fixed has no rank."""
    return {name: float(np.mean(values < truth[name])) for name, values in samples.items() if np.ptp(values)}


class Trial(NamedTuple):
    """What is kept of one fit. `options` are those of its mission, and `detected` its mission's count."""

    options: dict[str, Any]
    detected: int
    converged: bool
    verdict: str
    ranks: dict[str, float]


@dataclass(frozen=True)
class Missions:
    """A number of fits by `fit_population`, each of its own mission.

    Attributes
    ----------
    options
        Gives a mission's options besides the drawn parameters, from its number and the draws' generator.
    model
        What the missions start from, and the fits assume.
    instrument_errors
        With "fit", `options` must give each of `GAINS`, and those are ranked too.
    seed
        Of the draws and the mocks. A fit's own seed is its mission's number.
    """

    fits: int
    priors: picosim.Priors
    options: Callable[[int, np.random.Generator], dict[str, Any]]
    model: picosim.Scenario = PAPER
    instrument_errors: str = "known"
    seed: int = 0

    def draws(self):
        """Each mission's number, its parameters and its other options."""
        random = np.random.default_rng(self.seed)
        for number, drawn in enumerate(10 ** self.priors.draw(random, self.fits)):
            yield number, drawn, self.options(number, random)

    def fitted(self, mock, number, options):
        """Each fit of a mock, with its ranks."""
        data, errors = mock.blind().observed, self.instrument_errors
        fit = fit_population(data, self.priors, self.model, instrument_errors=errors, seed=number)
        ranks = ranks_of(fit.samples, picosim.true_population(mock))
        if fit.instruments:
            samples = {name: fit.instruments[0][name] for name in GAINS}
            ranks |= ranks_of(samples, {name: options[key] for name, key in GAINS.items()})
        yield fit, ranks

    def trials(self):
        """Simulate and fit, until a mission brings the count to `fits`."""
        count = 0
        for number, (mass, f_pbh, k_s, *width), options in self.draws():
            drawn = {"mass": mass, "f_pbh": f_pbh, "k_s": k_s}
            if width:
                drawn["mass_function"] = picosim.LogNormal(width=width[0])
            scenario = self.model.with_options(**options, **drawn)
            mock = picosim.simulate_mission(scenario, self.seed, mission=number)
            for fit, ranks in self.fitted(mock, number, options):
                yield Trial(options, mock.observed.n_detected, fit.converged, fit.conclusion.verdict, ranks)
                count += 1
            if count >= self.fits:
                return


class Events(Missions):
    """A number of fits by `fit_event`, one of each detection in as many missions as that takes."""

    def draws(self):
        """These missions' numbers and draws are apart from those of `Missions` with the same seed."""
        random = np.random.default_rng(self.seed + 1)
        for number in itertools.count(1_000_001):
            yield number, 10 ** self.priors.draw(random, 1)[0], self.options(number, random)

    def fitted(self, mock, number, options):
        data, samples = mock.blind().observed, sized(100, 10)
        for burst in np.flatnonzero(data["detected"]):
            fit = picosim.fit_event(
                data, burst, self.priors, self.model, seed=number, effective_samples=samples
            )
            yield fit, ranks_of(fit.samples, picosim.true_event(mock, burst))


def calibrate(name, cases, subsets=None):
    """Run each titled case, and save its test of ranks as a panel and rows.

    `subsets` adds a panel for each titled condition on a `Trial`, if any trial meets it.
    """
    groups = {}
    for title, case in cases.items():
        groups[title] = trials = []
        for trial in case.trials():
            trials.append(trial)
            print(title, len(trials), *trial[1:], flush=True)
        converged, misfits = np.sum([(each.converged, each.verdict == "misfit") for each in trials], axis=0)
        print(f"{title}: {converged} of {len(trials)} fits converged, and {misfits} were called a misfit")
    every = [trial for trials in groups.values() for trial in trials]
    groups |= {title: list(filter(condition, every)) for title, condition in (subsets or {}).items()}
    save(name, *assess({title: [each.ranks for each in own] for title, own in groups.items() if own}))


def assess(subsets):
    """A figure and table rows for some named lists of ranks.

    Ranks are uniform if the posteriors are right.
    """
    (figure, row_of_axes), rows, grid = panels(len(subsets)), [], np.linspace(0, 1, 201)
    for axes, (subset, ranks) in zip(row_of_axes, subsets.items(), strict=True):
        count = len(ranks)
        for name in ranks[0]:
            values = np.sort([each[name] for each in ranks])
            row = {
                "subset": subset,
                "quantity": name,
                "fits": count,
                "ks_p": stats.kstest(values, "uniform").pvalue,
            }
            for level in (0.68, 0.95):
                row[f"cover_{level:.0%}"] = np.mean(np.abs(values - 0.5) <= level / 2)
                row[f"error_{level:.0%}"] = np.sqrt(level * (1 - level) / count)
            rows.append(row)
            axes.plot(grid, np.searchsorted(values, grid, "right") / count - grid, label=name)
        limit = stats.kstwo.ppf(0.95, count)
        axes.axhspan(-limit, limit, color="0.9", zorder=0, label="95% Kolmogorov-Smirnov band")
        axes.set(
            title=f"{subset} ({count})",
            xlabel="Rank",
            ylabel="Cumulative share less uniform",
            ylim=(-2.6 * limit, 1.6 * limit),
        )
        axes.legend(fontsize=7, ncols=3, loc="lower center")
    return figure, rows
