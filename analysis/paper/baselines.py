"""The paper's figure of baselines and source profiles."""

from study import BASELINES, curve, limit_panels

curves = [
    curve(f"{each}, {profile}", baseline=each, profile=profile)
    for profile in ("gaussian", "disk")
    for each in BASELINES
]
limit_panels("baselines", {"$k_S$ = 1": curves})
