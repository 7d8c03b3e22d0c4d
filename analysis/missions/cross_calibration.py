"""How good the cross-calibration must be: the limit and the false alarms against a per-burst gain error."""

import numpy as np
from study import PAPER, few, panels, save, sized

import picosim

GAINS = (0, 0.001, 0.003, 0.01, 0.03, 0.1)
BEST_MASSES = {"LEO": 1e-13, "EM": 1e-13, "L2": 1e-12, "AU": 1e-10}

(figure, (left, right)), rows = panels(2), []
for baseline, mass in few(BEST_MASSES, 3).items():
    cases = [PAPER.with_options(baseline=baseline, mass=mass, gain_scatter=gain) for gain in GAINS]
    limits = np.array([picosim.projected_limit(case).f_limit for case in cases])
    worse = limits / limits[0]
    left.loglog(GAINS[1:], worse[1:], "o-", label=rf"{baseline}, {mass:g} $M_\odot$")
    needed = {
        f"gain_for_{name}": np.exp(
            np.interp(np.log(loss), np.log(worse[1:] - 1), np.log(GAINS[1:]), np.nan, np.nan)
        )
        for name, loss in (("10%", 0.1), ("2x", 1.0))
    }
    rows.append(
        {"baseline": baseline, "mass_msun": mass, "f_limit": limits[0], "worse_at_1%": worse[3], **needed}
    )
gains = np.geomspace(1e-4, 0.1, sized(7, 2))
for label, allowance in (("Ignored by the statistic", 0.0), ("Allowed for", None)):
    cases = [PAPER.with_options(f_pbh=0, gain_scatter=gain, gain_allowance=allowance) for gain in gains]
    alarms = [picosim.expected_rates(case).false_alarms for case in cases]
    right.loglog(gains, alarms, "o-", label=label)
    print(
        f"False alarms, {label.lower()}:",
        *(f"{gain:.1g}: {each:.3g}," for gain, each in zip(gains, alarms, strict=True)),
    )
left.set(xlabel="Gain error", ylabel="Limit, over that with perfect calibration")
right.set(xlabel="Gain error", ylabel="False alarms in a mission")
left.legend()
right.legend()
save("cross_calibration", figure, rows)
