"""What the studies share: the mass grid, and where results go."""

import warnings
from pathlib import Path

import numpy as np
from astropy.table import Table
from matplotlib.figure import Figure

import picosim
from picosim.mission.optics import GeometricOpticsWarning

OUTPUT = Path(__file__).parent / "output"
MASSES = np.logspace(-17, -6, 23)
BASELINES = ("LEO", "EM", "L2", "AU")
PAPER = picosim.Scenario()

_LOW = {"altitude": "600 km", "inclination": "20 deg"}
THREE = PAPER.with_options(
    spacecraft=[
        picosim.Spacecraft(orbit=_LOW, duty_cycle=0.85),
        picosim.Spacecraft(orbit="L2", area=600, bandpass=(20, 200), duty_cycle=0.9),
        picosim.Spacecraft(orbit="L4", area=400, field_of_view=8),
    ]
)

# The studies go below the geometric-optics bound on purpose, as the paper's figures do.
warnings.simplefilter("ignore", GeometricOpticsWarning)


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
