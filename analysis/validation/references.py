"""The largest difference from each table of reference values."""

import numpy as np
import pandas as pd
from study import PAPER, ROOT, example_burst, save, sized

import picosim


def reference(name):
    return pd.read_csv(ROOT / "data/reference" / f"{name}.csv")[:: sized(1, 10)]


def relative(ours, theirs):
    return np.max(np.abs(np.subtract(ours, theirs)) / np.where(np.asarray(theirs) > 0, theirs, 1))


worst = {}
for profile, rows in reference("magnification").groupby("profile"):
    ours = picosim.excess_magnification(
        rows.y, rows.source_radius, "disk" if profile == "disk" else "gaussian"
    )
    worst[f"magnification, {profile}"] = relative(ours, rows.excess)
rows = reference("wave_optics")
worst["wave_optics, absolute"] = np.abs(
    picosim.wave_excess(rows.y, rows.gaussian_sigma, rows.w) - rows.excess
).max()
rows, ours = reference("grb051001"), []
for baseline, mass, k_s, profile in rows.iloc[:, :4].itertuples(index=False):
    scenario = example_burst().with_options(baseline=f"{baseline} km", mass=mass, k_s=k_s, profile=profile)
    ours.append(
        [
            *picosim.cross_section(scenario, [0.1, 0.5])[0].value,
            picosim.volumes(scenario, isotropic=False).mean.value,
        ]
    )
worst["grb051001"] = relative(ours, rows.iloc[:, 4:].to_numpy())
rows = reference("limits").query("f_limit <= 10")
ours = [
    picosim.projected_limit(
        PAPER.with_options(baseline=f"{row.pop('baseline_km')} km", mass=row.pop("mass_msun"), **row)
    ).f_limit
    for row in rows.drop(columns="f_limit").to_dict("records")
]
worst["limits"] = relative(ours, rows.f_limit)
for options in (
    {"baseline": "AU", "mass": 1e-10},
    {"mass": 1e-13, "profile": "disk"},
    {"baseline": "EM", "mass": 1e-15, "k_s": 10},
):
    scenario = PAPER.with_options(**options)
    sampled = picosim.volumes(scenario, method=picosim.MonteCarlo(lenses=sized(2000, 100), angles=8))
    print(
        f"Monte Carlo over deterministic, {options}: {sampled.mean / picosim.volumes(scenario).mean:.4f} "
        f"± {sampled.error:.4f}"
    )
save("references", None, [{"table": name, "largest_difference": value} for name, value in worst.items()])
