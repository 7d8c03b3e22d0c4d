"""Where the static-lens rate stops being right: the mock rate over the analytic static one."""

from study import PAPER, few, panels, save, sized

import picosim

VELOCITIES = few((0, 300, 1000, 3000, 10_000, 30_000), 0, 2)
(figure, (axes,)), rows = panels(), []
for k_s, mass in few(((1, 1e-13), (0.1, 1e-15), (0.01, 1e-15)), 0):
    static = PAPER.with_options(baseline="AU", k_s=k_s, mass=mass, f_pbh=0.2)
    expected, own = picosim.expected_rates(static).observed, []
    for seed, velocity in enumerate(VELOCITIES):
        tally = picosim.Campaign(round(sized(2500, 20) / expected), seed, split=1.0).run(
            static.with_options(velocity=velocity)
        )
        own.append(
            {
                "velocity_km_s": velocity,
                "ratio": tally.mean("observed") / expected,
                "error": tally.error("observed") / expected,
            }
        )
    columns = ([row[name] for row in own] for name in own[0])
    axes.errorbar(*columns, fmt="o-", capsize=3, label=rf"$k_S$ = {k_s}, {mass:g} $M_\odot$")
    rows += [{"k_s": k_s, "mass_msun": mass, **row} for row in own]
axes.axhline(1, color="gray", linestyle="--")
axes.set_xscale("symlog", linthresh=300)
axes.set(
    xlim=(-30, 4e4), xlabel="Velocity dispersion [km/s]", ylabel="Detections, over those with static lenses"
)
axes.legend()
save("moving_lenses", figure, rows)
