"""The paper's figure of source sizes. The scatter is averaged here, where the paper draws it once."""

from study import BASELINES, curve, limit_panels

cases = {"k_S = 0.1": {"k_s": 0.1}, "k_S = 1": {}, "k_S = 10": {"k_s": 10}, "Scatter": {"scatter": 1}}
groups = {
    each: [curve(name, baseline=each, **options) for name, options in cases.items()] for each in BASELINES
}
limit_panels("source_sizes", groups, markers=True)
