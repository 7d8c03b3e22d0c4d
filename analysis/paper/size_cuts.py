"""The paper's figure of cuts on the smallest source size. Brackets give the bursts that are left."""

import astropy.units as u
from study import PAPER, curve, few, limit_panels

cuts = [0, 3e9, 1e10, 3e10, 1e11, 3e11] * u.cm
groups = {
    baseline: [
        curve(f"{cut:.0g} [{sum(PAPER.sources.diameters > cut)}]", baseline=baseline, min_size=cut)
        for cut in cuts
    ]
    for baseline in few(("EM", "L2", "AU"), 2)
}
limit_panels("size_cuts", groups)
