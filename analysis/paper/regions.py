"""The paper's figure of picolensing regions, halfway to the source at a projected baseline of 1 AU.

The region's area is counted on the picture's own grid, beside `cross_section`.
"""

import astropy.constants as const
import astropy.units as u
import numpy as np
from matplotlib.patches import Circle
from study import example_burst, panels, save, sized

import picosim

axis = np.linspace(-3, 3, sized(1201, 121))
x, y = np.meshgrid(axis, axis)
(figure, row_of_axes), rows = panels(4), []
for axes, (profile, k_s) in zip(
    row_of_axes, [(p, k) for p in ("gaussian", "disk") for k in (1, 10)], strict=True
):
    scenario = example_burst(baseline="AU", k_s=k_s, profile=profile)
    burst, detector = scenario.sources.catalog, scenario.mission.detectors[0]
    einstein = picosim.einstein_radii(scenario.lenses.mass, burst.z[0], 0.5).comoving
    radius = (k_s * const.c * burst.t90[0] * u.s / 4 / einstein).to_value(u.one)
    half_gap = (scenario.mission.baseline / 4 / einstein).to_value(u.one)
    first, second = (
        picosim.excess_magnification(np.hypot(x - at, y), radius, profile) for at in (half_gap, -half_gap)
    )
    signal, background = (
        rate * burst.t90[0] for rate in (burst.flux[0] * detector.area.value, detector.background_rate)
    )
    inside = np.abs(first - second) * signal >= 5 * np.sqrt(2 * background + (2 + first + second) * signal)
    axes.contourf(x, y, inside, [0.5, 1.5], colors="salmon")
    for at in (half_gap, -half_gap):
        axes.add_patch(Circle((at, 0), radius, fill=False, color="navy"))
    axes.plot([half_gap, -half_gap], [0, 0], "gx")
    axes.set(
        aspect="equal",
        xlim=(-2.2, 2.2),
        ylim=(-1.7, 1.7),
        title=f"{profile}, $k_S$ = {k_s}",
        xlabel=r"$x/\chi_E$",
        ylabel=r"$y/\chi_E$",
    )
    exact = (picosim.cross_section(scenario, 0.5)[0, 0] / einstein**2).to_value(u.one)
    rows.append(
        {
            "profile": profile,
            "k_s": k_s,
            "counted": inside.sum() * (axis[1] - axis[0]) ** 2,
            "cross_section": exact,
        }
    )
save("regions", figure, rows)
