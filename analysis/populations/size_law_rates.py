"""Mock and analytic rates under size laws other than the paper's, for the catalog and for a population."""

from study import PAPER, bat_population, few, save, sized

import picosim

CASES = (
    {"size_law": "variability", "mass": 1e-14, "f_pbh": 0.1},
    {"size_law": "t90:0.3:10", "mass": 1e-14, "f_pbh": 0.1},
    {
        "size_law": "variability",
        "mass": 1e-11,
        "f_pbh": 0.02,
        "population": bat_population(500),
    },
    {
        "size_law": "t90:0.3:10",
        "mass": 1e-14,
        "f_pbh": 0.1,
        "population": bat_population(2500),
    },
)

rows = []
for seed, options in enumerate(few(CASES, 1, 2)):
    scenario = PAPER.with_options(baseline="AU", **options)
    check = picosim.check_rates(scenario, picosim.Campaign(sized(150, 2), seed))
    bursts = "population" if "population" in options else "catalog"
    case = f"{options['size_law']}, {options['mass']:g}, {bursts}"
    sample_error = picosim.volumes(scenario).error  # A pull leaves this out.
    rows += [
        {"case": case, "level": level, **vars(rate), "sample_error": sample_error}
        for level, rate in check.levels.items()
    ]
save("size_law_rates", None, rows)
