"""How far down in mass picolensing reaches in wave optics, beside the geometric curve."""

import numpy as np
from study import curve, few, limit_panels, sized

masses = np.logspace(-18.5, -14, sized(28, 3))
groups = {
    f"AU, $k_S$ = {k_s}": [
        curve(optics, masses=masses, baseline="AU", k_s=k_s, optics=optics)
        for optics in ("geometric", "wave")
    ]
    for k_s in few((0.1, 1), 1)
}
for title, curves in groups.items():
    print(
        title,
        "wave over geometric:",
        *(f"{m:.0e}: {r:.3g}," for m, r in zip(masses, curves[1].f_pbh / curves[0].f_pbh, strict=True)),
    )
    for each in curves:
        reach = 10 ** np.interp(0, -np.log10(np.nan_to_num(each.f_pbh, nan=1e30)), np.log10(masses), np.nan)
        print(f"  {each.name}: the limit crosses f = 1 at {reach:.2g} solar masses")
limit_panels("wave_reach", groups)
