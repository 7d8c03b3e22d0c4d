"""Mock, photons, measure and fit, over 200 bursts with the paper's detectors.

Their files take tens of GB, so each burst's are removed once it is measured.
"""

import tempfile

import numpy as np
from astropy.table import vstack
from scipy import stats
from study import OUTPUT, PAPER, fit_population, panels, save, sized

import picosim

BURSTS, MASS, F_PBH = sized(200, 4), 1e-11, 0.5


def measure(mock, burst):
    with tempfile.TemporaryDirectory() as folder:
        picosim.write_photons(mock, folder, [burst])
        return picosim.measure_bursts(folder).to_table()


def describe(name, pulls):
    return {
        "pull": name,
        "bursts": len(pulls),
        "mean": np.mean(pulls),
        "deviation": np.std(pulls, ddof=1),
        "largest": np.abs(pulls).max(),
        "ks_p_value": stats.kstest(pulls, "norm").pvalue,
    }


scenario = PAPER.with_options(baseline="AU", mass=MASS, f_pbh=F_PBH, n_grb=BURSTS)
mock = picosim.simulate_mission(scenario, seed=0)
table = vstack([measure(mock.blind(), burst) for burst in range(BURSTS)])
picosim.write_table(table, OUTPUT / "measure_loop_bursts.ecsv", overwrite=True)

true = np.divide(*mock.truth.bursts["magnification"].T)
pulls = np.array((table["ratio"] - true) / table["ratio_error"])
# A ratio is not normal when its denominator is faint, and this difference is.
difference = (table["fluence_1"] - true * table["fluence_2"]) / np.hypot(
    table["error_1"], true * table["error_2"]
)
rows = [
    describe("ratio", pulls),
    describe("fluence_1 - true ratio * fluence_2", np.array(difference)),
    describe("flat_p_value, in sigma", stats.norm.isf(table["flat_p_value"])),
    describe("ratio, against no lenses", np.array((table["ratio"] - 1) / table["ratio_error"])),
]

figure, (left, right) = panels(2)
left.errorbar(true, table["ratio"], table["ratio_error"], fmt=".", linewidth=0.5)
left.axline((1, 1), (2, 2), color="0.5")
left.set(xlabel="True ratio", ylabel="Measured ratio", xscale="log", yscale="log")
for axis in (left.xaxis, left.yaxis):
    axis.set_ticks([0.3, 0.5, 1, 2, 5], ["0.3", "0.5", "1", "2", "5"])
    axis.set_ticks([], minor=True)
edges = np.linspace(-4, 4, 21)
right.hist(pulls.clip(-4, 4), edges)
right.stairs(BURSTS * np.diff(stats.norm.cdf(edges)), edges, color="black", label="Standard normal")
right.set(xlabel="Pull", ylabel="Bursts")
right.legend()
save("measure_loop", figure, rows)

fit = fit_population(picosim.read_counts(OUTPUT / "measure_loop_bursts.ecsv")).summary()
print(f"Injected: mass {MASS:g}, f_pbh {F_PBH:g}. Verdict: {fit['verdict']}. Fitted: {fit['parameters']}")
