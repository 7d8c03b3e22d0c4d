"""A measurement from values alone, with no file."""

import warnings
from pathlib import Path

import numpy as np
import pytest

from picosim import PicosimWarning, Response
from picosim.measure.alignment import align
from picosim.measure.burst import measure_burst
from picosim.measure.choices import BurstChoices, DetectorChoices
from picosim.measure.counts import Spectra
from picosim.measure.detector_data import Background, DetectorData
from picosim.measure.recording import Header, Recording


def measure(places_km, gapped):
    """Like detectors on a line across the sky. The `gapped` one misses a second of the window."""
    choices = [DetectorChoices(spectrum="unread", position=(0, km, 0), window=(0, 10)) for km in places_km]
    burst, recordings = BurstChoices(name="B", t90=10, ra=0, dec=0, detector=choices), []
    for index in range(len(choices)):
        start = np.delete(np.arange(10.0), [4] if index == gapped else [])
        counts = np.full((start.size, 2), 100.0)
        spectra = Spectra(start, start + 1, np.ones(start.size), counts, counts)
        edges = np.array([50, 99, 300])
        recordings.append(Recording(Path(f"d{index}"), Header(), (0, 10), np.ones(2, bool), edges, spectra))
    aligned, response = align(burst, recordings), Response(np.array([1, 1e4]), np.array([100.0]))
    detectors = [
        DetectorData(*each, response, np.ones(2), Background())
        for each in zip(choices, recordings, aligned.windows, strict=True)
    ]
    return measure_burst(burst, aligned, detectors)[0]


def test_a_fleet_warns_only_of_the_pair_that_it_uses():
    with warnings.catch_warnings(action="error"):
        found = measure([0, 5e5, 1e6], gapped=1)
    assert found.pair == (1, 3) and found.projected_baseline_km == pytest.approx(1e6)
    with pytest.warns(PicosimWarning, match="d2: only 9 s of the window") as caught:
        measure([0, 5e5, 1e8], gapped=2)
    assert len(caught) == 1
