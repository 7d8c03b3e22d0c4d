"""The bursts that mocks/konus_gbm.toml predicts in both instruments' catalogs, beside the real number.

It needs the published catalogs.
"""

import numpy as np
from study import ROOT, published, save

import picosim
from picosim.io.catalogs.reader import read_sightings

FOLDER = published("real/catalogs")
KONUS_PER_YEAR = 125  # triggered bursts, with a redshift or without: 120 to 130 on NASA's GCN mission page


def alone(scenario, number):
    """One spacecraft's bursts in a year, as those that it shares with a twin that sees everything."""
    craft = scenario.mission.spacecraft[number]
    twin = craft.replace(name="twin", orbit=[0, 0, 0], duty_cycle=1)
    return scenario.with_options(spacecraft=[craft, twin]).bursts_per_year


def main():
    scenario = picosim.read_mission(ROOT / "mocks/konus_gbm.toml")
    mission, years = scenario.mission, scenario.mission.duration.value
    paths = FOLDER / "konus_wind.csv", FOLDER / "fermigbrst.xls"
    dates = (np.array([each.trigger for each in read_sightings(path)[1]]) / 86400 for path in paths)
    konus, gbm = (
        np.sum((mjd >= mission.start_mjd) & (mjd < mission.start_mjd + mission.days)) for mjd in dates
    )
    matches = picosim.match_catalogs(*paths)
    common = len(matches.table) + len(matches.dropped)  # A burst that is dropped was still seen by both.
    share = konus / (KONUS_PER_YEAR * years)
    print(f"{konus} of Konus-Wind's bursts in these {years:g} years have a redshift, a share of {share:.3f}")
    print(f"The model has {scenario.bursts_per_year:.1f} common bursts a year. Dropped: {matches.dropped}")
    numbers = {
        "common bursts with a redshift": (mission.n_grb * share, common),
        "Konus-Wind, a year": (alone(scenario, 0), KONUS_PER_YEAR),
        "GBM, a year": (alone(scenario, 1), gbm / years),
        "share of Konus-Wind's that GBM sees": (
            scenario.bursts_per_year / alone(scenario, 0),
            common / konus,
        ),
    }
    rows = [
        {"quantity": name, "predicted": float(model), "real": float(real), "ratio": model / real}
        for name, (model, real) in numbers.items()
    ]
    save("common_bursts", None, rows)


main()
