import numpy as np

import picosim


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
