"""The paper's comparison with the setup of Gawade et al.: disks with k_S = 2, and 10,000 bursts."""

from study import PAPER, curve, limit_panels

setup = PAPER.with_options(profile="disk", k_s=2, n_grb=10_000)
curves = [
    curve(f"{baseline}, {low}-{high} keV", setup, baseline=baseline, bandpass=(low, high))
    for baseline in ("LEO", "EM")
    for low, high in ((15, 150), (20, 200))
]
limit_panels("gawade", {"Disks, $k_S$ = 2, 10,000 bursts": curves})
