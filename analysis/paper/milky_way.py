"""The Milky Way's share of the volume, with the paper's rough halo: 1e5 times the mean density for 10 kpc."""

from study import MASSES, PAPER, panels, save

import picosim

halo = picosim.LensDensity(distance_mpc=(0.01, 0.010001), density=(1e5, 0))
(figure, (axes,)), rows = panels(), []
for baseline in ("L2", "AU"):
    scenarios = [PAPER.with_options(baseline=baseline, mass=mass) for mass in MASSES[::2]]
    shares = [
        float(picosim.volumes(each, density=halo).mean / picosim.volumes(each).mean) for each in scenarios
    ]
    axes.loglog(MASSES[::2], shares, label=baseline)
    rows += [
        {"baseline": baseline, "mass_msun": mass, "share": share}
        for mass, share in zip(MASSES[::2], shares, strict=True)
    ]
axes.axhline(1e-5, color="gray", linestyle="--", label="The paper's estimate")
axes.set(xlabel=r"$M\ [M_\odot]$", ylabel="Halo volume over cosmological volume")
axes.legend()
save("milky_way", figure, rows)
