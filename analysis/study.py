"""What the studies share: their size, the paper's scenario, and where results go.

`run_all.py` sets the environment that is read here. A study never asks which mode it is in: it gives both
sizes to `sized` or `few`, so that the small mode runs the same code as the full one.
"""

import os
import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure

import picosim
from picosim.mission.optics import GeometricOpticsWarning

ROOT = Path(__file__).resolve().parents[1]
OUTPUT = Path(os.environ["STUDY_OUTPUT"])
_SMALL = os.environ["STUDY_SIZE"] == "small"


def sized(full, small):
    """The value for this run's mode."""
    return small if _SMALL else full


def few(cases, *positions):
    """A sequence or a dict of cases, of which the small mode keeps those at some positions."""
    if isinstance(cases, dict):
        return dict(few(list(cases.items()), *positions))
    return sized(cases, [cases[position] for position in positions])


MASSES = sized(np.logspace(-17, -6, 23), np.logspace(-14, -10, 3))
BASELINES = few(("LEO", "EM", "L2", "AU"), 3)
PAPER = picosim.Scenario()
PAPER = sized(PAPER, PAPER.with_options(catalog=PAPER.sources.catalog[::40], n_grb=100))

# The studies go below the geometric-optics bound on purpose, as the paper's figures do. A small run's results
# mean nothing, and so need no caveats.
warnings.simplefilter("ignore", sized(GeometricOpticsWarning, picosim.PicosimWarning))


class Skipped(Exception):
    """A study cannot run here. The message says why."""


def published(name):
    """A published file or folder that is not in the repository. Without it the study is skipped."""
    path = Path(os.environ["STUDY_PUBLISHED"], name)
    if not path.exists():
        raise Skipped(f"{path} is absent")
    return path


def three_spacecraft():
    """Unlike detectors in low orbit, at L2 and at L4."""
    return PAPER.with_options(
        spacecraft=[
            picosim.Spacecraft(orbit={"altitude": "600 km", "inclination": "20 deg"}, duty_cycle=0.85),
            picosim.Spacecraft(orbit="L2", area=600, bandpass=(20, 200), duty_cycle=0.9),
            picosim.Spacecraft(orbit="L4", area=400, field_of_view=8),
        ]
    )


def bat_population(sample_size=2500):
    """BAT's synthetic bursts, of which the theory sums over `sample_size`."""
    return picosim.BurstPopulation(sample_size=sized(sample_size, 20))


def fit_population(data, priors=None, model=PAPER, **options):
    """`picosim.fit_population`, whose chain the small mode cuts short."""
    return picosim.fit_population(data, priors, model, **options, **sized({}, {"max_steps": 20}))


def panels(count=1, columns=2):
    """A figure and a flat list of its axes."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = Figure(figsize=(6 * columns, 4.3 * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def curve(name, scenario=PAPER, masses=MASSES, criterion="no-lens", **options):
    """A projected limit against mass, with some of a scenario's options changed."""
    limits = picosim.projected_limits(scenario.with_options(**options), masses, criterion=criterion)
    return picosim.Bound(name, np.asarray(masses), np.array([limit.f_limit for limit in limits]))


def curve_rows(curves, **labels):
    """Table rows for some curves."""
    return [
        {**labels, "curve": each.name, "mass_msun": mass, "f_limit": f}
        for each in curves
        for mass, f in zip(each.mass_msun, each.f_pbh, strict=True)
    ]


def save(name, figure, rows, show=True):
    """Write a study's figure and table, and print the table."""
    table = Table(rows)
    picosim.write_table(table, OUTPUT / f"{name}.ecsv", overwrite=True)
    if figure is not None:
        picosim.plots.save(figure, OUTPUT / f"{name}.png", overwrite=True)
    for column in table.itercols():
        column.info.format = ".4g" if column.dtype.kind == "f" else None
    if show:
        table.pprint_all()
    print(f"Wrote {OUTPUT / name}.*", flush=True)


def example_burst(**options):
    """The paper's example, GRB 051001 as it gives it, behind lenses of 1e-7 solar masses."""
    return PAPER.with_options(catalog=picosim.Catalog(z=2.46, t90=190.3, flux=0.129), mass=1e-7, **options)


def limit_panels(name, groups, markers=False):
    """Save a panel of limit curves for each title in `groups`."""
    (figure, row_of_axes), rows = panels(len(groups)), []
    figure.set_figwidth(figure.get_figwidth() * 1.3)
    for axes, (title, curves) in zip(row_of_axes, groups.items(), strict=True):
        picosim.plots.draw_limits(axes, curves, baselines=[title] if markers else [])
        axes.set_title(title)
        rows += curve_rows(curves, panel=title)
    save(name, figure, rows, show=False)
