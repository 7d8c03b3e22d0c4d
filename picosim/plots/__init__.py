"""One function for each figure. Each takes results and returns a matplotlib Figure.

Each draws on your own axes too, given as `ax`. A figure of several panels takes that many axes, row by row,
or an empty figure or subfigure.
"""

from picosim.core.public import public
from picosim.plots.calibration import calibration_figure
from picosim.plots.corners import corner_figure
from picosim.plots.event import event_figure
from picosim.plots.figures import save
from picosim.plots.fits import instrument_figure, predictive_figure, trace_figure
from picosim.plots.fleets import baselines_figure, orbits_figure, years_figure
from picosim.plots.limits import draw_limits, limits_figure
from picosim.plots.mocks import counts_figure, snr_figure
from picosim.plots.photons import light_curve_figure
from picosim.plots.reach import reach_figure

__all__ = [
    "baselines_figure",
    "calibration_figure",
    "corner_figure",
    "counts_figure",
    "draw_limits",
    "event_figure",
    "instrument_figure",
    "light_curve_figure",
    "limits_figure",
    "orbits_figure",
    "predictive_figure",
    "reach_figure",
    "save",
    "snr_figure",
    "trace_figure",
    "years_figure",
]
globals().update({name: public(globals()[name], __name__) for name in __all__})
