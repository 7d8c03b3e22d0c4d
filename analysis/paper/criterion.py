"""The paper's figure of the alternative criterion, beside its main one. A curve ends where it has no root."""

from study import BASELINES, MASSES, curve, limit_panels

groups = {
    baseline: [
        curve(
            f"k_S = {k_s}, {criterion}", masses=MASSES[::2], criterion=criterion, baseline=baseline, k_s=k_s
        )
        for criterion in ("no-lens", "no-single-lens")
        for k_s in (0.1, 1, 10)
    ]
    for baseline in BASELINES
}
limit_panels("criterion", groups)
