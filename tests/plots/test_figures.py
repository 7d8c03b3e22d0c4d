import itertools

import numpy as np
import pytest

import picosim
from picosim.inference.posterior import Posterior
from picosim.plots.curves import STEPS, smoothed


def test_a_users_text_stays_text(tmp_path):
    curve = picosim.Bound("_$\\broken{$\x1b[2J", np.array([1e-14, 1e-10]), np.array([0.1, np.nan]))
    figure = picosim.plots.limits_figure([curve], baselines=["AU"])
    picosim.plots.save(figure, tmp_path / "limits.pdf")
    assert " _\\$\\broken{\\$\\x1b[2J" in [
        text.get_text() for text in figure.axes[0].get_legend().get_texts()
    ]


def test_the_counts_figure_marks_the_detections(mock):
    undetected, detected = picosim.plots.counts_figure(mock.observed).axes[0].collections
    assert len(detected.get_offsets()) == mock.observed.n_detected == 250 - len(undetected.get_offsets())


def test_a_curve_is_smooth_and_invents_no_limit():
    masses = np.logspace(-16, -8, 9)
    fine, curve = smoothed(masses, 1e-12 / masses + np.sqrt(masses / 1e-12))
    assert curve == pytest.approx(1e-12 / fine + np.sqrt(fine / 1e-12), rel=0.05)
    _, stepped = smoothed(masses, np.array([1e6, 1e6, 1e6, 1, 1, 1, np.inf, np.nan, 2]))
    assert np.nanmin(stepped) == pytest.approx(1) and stepped[-1] == 2
    assert not np.isfinite(stepped[5 * STEPS + 1 : -1]).any()


@pytest.mark.parametrize("width", [0.003, 0.11, 2.0])
def test_the_corner_plots_labels_keep_apart_and_on_the_page(width):
    random = np.random.default_rng(1)
    centers = {"log10_mass": -12.1, "log10_f_pbh": -0.1, "log10_k_s": 0.0}
    samples = {name: center + width * random.uniform(-1, 1, 2000) for name, center in centers.items()}
    figure = picosim.plots.corner_figure(Posterior(samples, picosim.Priors()))
    figure.draw_without_rendering()
    axes = [axis for each in figure.axes if each.get_visible() for axis in (each.xaxis, each.yaxis)]
    texts = [text for axis in axes for text in (*axis.get_ticklabels(), axis.label) if text.get_text()]
    boxes = [text.get_window_extent() for text in texts]
    assert len(boxes) >= 15 and all(min(box.x0, box.y0) > 0 for box in boxes)
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
