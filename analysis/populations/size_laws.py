"""The reach under each size law, for BAT's synthetic bursts and a baseline of 1 AU."""

import numpy as np
from study import PAPER, bat_population, few, panels, save

import picosim

MASSES = np.array(few([1e-17, 3e-17, 1e-16, 3e-16, 1e-15, 3e-15, 1e-14, 1e-13, 1e-12, 1e-10], 0, 4, 8))
MEDIANS = "variability:time_scatter=0:lorentz_scatter=0"
LAWS = {
    "The paper's c T90": "t90",
    "c T90, 10 times for short bursts": "t90:1:10",
    "Γ c Δt at the published medians": MEDIANS,
    "Γ c Δt at the medians, Γ = 150": f"{MEDIANS}:long_lorentz_factor=150:short_lorentz_factor=150",
    "Γ c Δt, half the scatter": "variability:time_scatter=0.25:lorentz_scatter=0.125",
    "Γ c Δt, drawn": "variability",
}

scenario = PAPER.with_options(baseline="AU", population=bat_population(4000))
(figure, (left, right)), rows = panels(2), []
for name, law in few(LAWS, 0, 5).items():
    limits = picosim.projected_limits(scenario.with_options(size_law=law), MASSES)
    f_limit, error = np.transpose([(each.f_limit, each.volumes.error) for each in limits])
    left.errorbar(MASSES, f_limit, error * f_limit, capsize=2, label=name)
    right.semilogx(MASSES, 100 * error)
    rows += [
        {"law": name, "mass_msun": mass, "f_limit": f, "relative_error": each}
        for mass, f, each in zip(MASSES, f_limit, error, strict=True)
    ]
    lightest = np.exp(np.interp(0, -np.log(f_limit[:-1]), np.log(MASSES[:-1])))
    print(f"{name}: f = 1 at {lightest:.2g} solar masses, and an error of at most {error.max():.1%}")
left.axhline(1, color="0.4", linewidth=0.8)
left.axvspan(MASSES[0], picosim.geometric_optics_mass(15).value, color="0.93", label="Geometric optics fails")
left.set(
    xscale="log", yscale="log", ylim=(1e-3, 1e2), xlabel=r"Mass [$M_\odot$]", ylabel=r"Limit on $f_{\rm PBH}$"
)
left.legend(fontsize=8)
right.set(xlabel=r"Mass [$M_\odot$]", ylabel="Sampling error [%]", ylim=(0, 12))
save("size_laws", figure, rows)
