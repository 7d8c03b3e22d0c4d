"""With f at the limit, how many missions see nothing? It should be 5%. 4,000 missions a point."""

import numpy as np
from study import OUTPUT, PAPER, few, panels, save, sized

import picosim

MISSIONS = sized(4000, 4)
POINTS = [("AU", mass) for mass in (2e-16, 1e-15, 1e-14, 1e-12, 1e-10, 1e-8, 1e-6)] + [
    ("L2", 1e-7),
    ("AU", 1e-4),
]

rows = []
for seed, (baseline, mass) in enumerate(few(POINTS, 3, 7)):
    scenario = PAPER.with_options(baseline=baseline, mass=mass)
    model = picosim.CountModel(scenario)
    for kind in ("calibrated", "paper"):
        f = model.upper_limit(0, kind)
        row = {
            "baseline": baseline,
            "mass_msun": mass,
            "kind": kind,
            "f": f,
            "empty": np.nan,
            "predicted": np.nan,
        }
        if f <= 1:
            saved = OUTPUT / "coverage" / f"{baseline}_{mass:g}_{kind}_{f:.6g}.h5"
            campaign = picosim.Campaign(MISSIONS, 2 * seed + (kind == "paper"), checkpoint=saved, resume=True)
            row["empty"] = (
                campaign.run(scenario.with_options(f_pbh=float(f"{f:.6g}"))).detections[0] / MISSIONS
            )
            row["predicted"] = (
                1 - model.mean(f, "calibrated") / scenario.mission.n_grb
            ) ** scenario.mission.n_grb
        row["error"] = np.sqrt(row["predicted"] * (1 - row["predicted"]) / MISSIONS)
        rows.append(row | {"pull": (row["empty"] - row["predicted"]) / row["error"]})
        print(rows[-1], flush=True)

figure, (axes,) = panels()
for kind, marker in (("calibrated", "o"), ("paper", "s")):
    columns = ([row[name] for row in rows if row["kind"] == kind] for name in ("mass_msun", "empty", "error"))
    axes.errorbar(*columns, fmt=marker, capsize=3, label=f"f at the {kind} limit")
axes.axhline(0.05, color="gray", linestyle="--")
axes.set(xscale="log", ylim=(0, 0.07), xlabel=r"$M\ [M_\odot]$", ylabel="Share of missions with no detection")
axes.legend()
save("limit_coverage", figure, rows)
