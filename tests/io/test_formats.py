"""A format is a record and an entry in one list. Each toy here is JSON under a line that names its kind."""

import gzip
import json
import math

import numpy as np
import pytest

import picosim
from picosim import Catalog, InputError, Response
from picosim.io import orbits
from picosim.io.catalogs import reader as catalogs
from picosim.io.catalogs.instrument_format import InstrumentFormat
from picosim.io.formats import Format
from picosim.io.ogip import detector_files, light_curves, responses
from picosim.measure.burst_search import Bins
from picosim.measure.catalogs.sightings import Instrument, Sighting, Spectrum
from picosim.measure.counts import Spectra
from picosim.measure.recording import Header, Recording
from picosim.mission.orbits.kinds import to_orbit

READERS = [picosim.read_catalog, picosim.read_light_curve, picosim.read_response, picosim.read_orbit]


def toy(kind, build):
    """The title, `recognizes` and `read` of a format."""
    return (
        f"a toy {kind}",
        lambda source: source.text.startswith(f"TOY {kind}\n"),
        lambda source, *options: build(json.loads(source.text.partition("\n")[2]), source),
    )


@pytest.fixture
def write(tmp_path):
    def run(kind, contents, name="toy"):
        (tmp_path / name).write_text(f"TOY {kind}\n{json.dumps(contents)}")
        return tmp_path / name

    return run


@pytest.fixture
def register():
    added = []

    def run(formats, form):
        formats.insert(0, form)
        added.append(formats)

    yield run
    for formats in added:
        del formats[0]


def test_a_toy_catalog(register, write):
    path = write("catalog", [[1.5], [10], [2]])
    with pytest.raises(InputError, match="not a catalog"):
        picosim.read_catalog(path)
    register(catalogs.FORMATS, Format(*toy("catalog", lambda columns, _: Catalog(*columns))))
    assert picosim.read_catalog(path) == Catalog([1.5], [10], [2])


def test_toy_instruments_are_converted_and_matched(register, write):
    def sightings(fluence, _):
        return [Sighting("B", "2.5", 10, fluence, 1e-8, Spectrum(-2), trigger=0, ra=10, dec=20)]

    for name in "AB":
        register(
            catalogs.FORMATS, InstrumentFormat(*toy(name, sightings), Instrument(name, "", (15, 150), 1))
        )
    first, second = write("A", 3e-6, "a"), write("B", 2e-6, "b")
    flux = 3e-6 / 10 / 1.602177e-9 * (1 / 15 - 1 / 150) / math.log(10)
    assert picosim.read_catalog(first).flux == pytest.approx([flux], rel=1e-5)
    (row,) = picosim.match_catalogs(first, second).table
    assert (row["z"], row["fluence_1"], row["fluence_2"]) == (2.5, 3e-6, 2e-6)


def test_a_toy_light_curve(register, write):
    def bins(counts, _):
        return Bins(np.arange(40.0), np.arange(40.0) + 1, np.array(counts, float), np.zeros(40))

    register(light_curves.FORMATS, Format(*toy("curve", bins)))
    curve = picosim.read_light_curve(write("curve", [0] * 10 + [100] * 20 + [0] * 10))
    assert curve.t90.value == pytest.approx(18)


def test_a_toy_response(register, write):
    def contents(area, _):
        return responses.Contents(Response(np.array([10.0, 1000]), np.array([area])))

    register(responses.FORMATS, Format(*toy("area", contents)))
    assert picosim.read_response(write("area", 70.0), scale=2).peak_cm2 == 140


def test_a_toy_orbit(register, write):
    register(orbits.FORMATS, Format(*toy("place", lambda km, _: to_orbit(km))))
    assert picosim.read_orbit(write("place", [1, 2, 3])).position_km(60000).tolist() == [[1, 2, 3]]


def test_toy_spectra_and_events_are_measured(register, write, tmp_path):
    header, edges = Header(position_km=(0, 0, 0), t90=10), np.array([50.0, 100, 300])

    def spectrum(counts, source):
        rows = Spectra(*np.array([[0.0], [10], [10]]), *np.array([[counts]] * 2, float))
        return Recording(source.path, header, (0, 10), np.ones(2, bool), edges, rows)

    def events(counts, source):
        def histogram(times):
            binned = np.outer(np.diff(times.clip(0, 10)) / 10, counts)
            return Spectra(times[:-1], times[1:], np.diff(times), binned, binned)

        return Recording(source.path, header, (-50, 50), np.ones(2, bool), edges, histogram=histogram)

    register(detector_files.SPECTRUM_FORMATS, Format(*toy("spectrum", spectrum)))
    register(detector_files.EVENT_FORMATS, Format(*toy("events", events)))
    write("spectrum", [3000, 1500], "a"), write("events", [2000, 1000], "b")
    (tmp_path / "list.toml").write_text(
        '[[burst]]\nname = "B"\ndetector = [{spectrum = "a", area = 100, background = "none"}, '
        '{events = "b", area = 100, window = [0, 10]}]'
    )
    assert picosim.measure_bursts(tmp_path / "list.toml").bursts[0]["ratio"] == pytest.approx(1.5)


@pytest.mark.parametrize("read", READERS)
@pytest.mark.parametrize(
    "contents, cause",
    [
        (None, "x is not an? "),
        (b"Dear colleague", "x is not an? "),
        (b"\x89PNG\0\1" * 99, "x is not a text file"),
    ],
    ids=["folder", "prose", "binary"],
)
def test_what_no_format_recognizes_gets_their_list(tmp_path, read, contents, cause):
    (tmp_path / "x").mkdir() if contents is None else (tmp_path / "x").write_bytes(contents)
    with pytest.raises(InputError, match=f"{cause}.*none of the formats that are read: .+; .+"):
        read(tmp_path / "x")


def test_a_gzipped_table_is_not_taken_for_fits(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"energy,area\n10,50\n1000,50\n"))
    assert picosim.read_response(tmp_path / "a.gz").peak_cm2 == pytest.approx(50)


def test_a_table_whose_every_heading_is_mapped(tmp_path):
    (tmp_path / "c.csv").write_text("one,two,three\n1.5,10,2\n")
    columns = {"z": "one", "t90": "two", "flux": "three"}
    assert picosim.read_catalog(tmp_path / "c.csv", columns=columns) == Catalog([1.5], [10], [2])
