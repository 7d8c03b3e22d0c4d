"""Mock and analytic rates beside the reference values, and with wave optics and a mass function."""

from astropy.table import Table
from study import PAPER, ROOT, few, save, sized

import picosim

reference = Table.read(ROOT / "data/reference/mock_rates.csv")
cases = [
    ({"baseline": f"{row['baseline_km']} km", "mass": row["mass_msun"], "f_pbh": row["f_pbh"]}, dict(row))
    for row in reference
]
cases += [
    ({"baseline": "AU", "mass": 1e-15, "k_s": 0.3, "optics": "wave"}, {}),
    ({"mass": 1e-12, "f_pbh": 0.3, "mass_function": picosim.LogNormal(width=1)}, {}),
]
rows = []
for seed, (options, known) in enumerate(few(cases, 0, -2, -1)):
    missions = sized(1000 if options.get("f_pbh", 1) < 0.8 and known else 150, 2)
    check = picosim.check_rates(PAPER.with_options(**options), picosim.Campaign(missions, seed))
    for level, rate in check.levels.items():
        rows.append(
            {
                "case": " ".join(map(str, options.values())),
                "level": level,
                "reference": known.get(level, float("nan")),
                **vars(rate),
            }
        )
save("mock_rates", None, rows)
