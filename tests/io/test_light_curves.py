import gzip
import warnings

import astropy.units as u
import numpy as np
import pytest

from picosim import InputError, LightCurve, PicosimWarning, read_light_curve
from picosim.io.store.scenario_store import fingerprint
from tests.ogip_samples import table, write

TIME = np.arange(-99.5, 400)
BOX = 1.0 * (np.abs(TIME - 5) < 5)


def csv(folder, **columns):
    np.savetxt(
        folder / "a.csv",
        np.column_stack([*columns.values()]),
        delimiter=",",
        header=",".join(columns),
        comments="",
    )
    return folder / "a.csv"


@pytest.mark.parametrize(
    ("name", "t90", "error"),
    [
        # The noise moves each end by its share of one bin's light: σ √(0.5 + 10 × 0.05²) over the rate.
        ("lc_long_noisy.csv", 9, 3 * 0.1),
        ("lc_net_negative.csv", 9, 3 * 0.35),
        ("lc_gap.lc", 0.9 * 100.3 / 10, 1e-9),
        ("lc_nan_bin.lc", 9, 1e-9),
        ("lc_four_bands.lc", 9, 1e-9),
        ("lc_start_stop.txt", 1.8, 1e-9),
    ],
)
def test_faults_give_their_t90_with_no_caveat(root, name, t90, error):
    with warnings.catch_warnings(action="error"):
        assert read_light_curve(root / "tests/data/faults" / name).t90.to_value(u.s) == pytest.approx(
            t90, abs=error
        )


def test_a_background_is_taken_off_with_a_note(root):
    with pytest.warns(PicosimWarning, match="background of 1000 a second was taken off"):
        assert read_light_curve(root / "tests/data/faults/lc_with_background.csv").t90.value == pytest.approx(
            9
        )


@pytest.mark.parametrize("background", [1000 + TIME, 1000 + TIME - 0.004 * TIME**2], ids=["line", "parabola"])
def test_a_drifting_background_is_followed(tmp_path, background):
    curve = read_light_curve(
        csv(tmp_path, time=TIME, counts=np.random.default_rng(0).poisson(background + 900 * BOX))
    )
    assert curve.window.value.tolist() == [0, 10]
    assert curve.t90.value == pytest.approx(9, abs=3 * 0.05)


def test_a_wandering_background_is_never_silent(tmp_path):
    counts = np.random.default_rng(0).poisson(1000 + 150 * np.sin(TIME / 45) + 900 * BOX)
    with pytest.warns(PicosimWarning) as notes:
        curve = read_light_curve(csv(tmp_path, time=TIME, counts=counts))
    assert curve.t90.value < 10 or any("Check the window" in str(note.message) for note in notes)
    assert read_light_curve(tmp_path / "a.csv", window=(-2, 12)).t90.value == pytest.approx(9, abs=3 * 0.1)


def test_a_short_burst_is_found_in_a_long_fine_record(tmp_path):
    time = (np.arange(100_000) + 0.5) * 1e-3
    rate = np.random.default_rng(0).normal(size=time.size) + 20 * (np.abs(time - 40.03) < 0.01)
    curve = read_light_curve(write(tmp_path / "a.lc", table("RATE", TIME=time, RATE=rate)))
    np.testing.assert_allclose(curve.window.value, [40.02, 40.04])


def test_noise_alone_is_refused(tmp_path):
    with pytest.raises(InputError, match="no burst stands out"):
        read_light_curve(csv(tmp_path, time=TIME, rate=np.random.default_rng(0).normal(size=TIME.size)))


@pytest.mark.parametrize("before", [0, 0.5, 1])
def test_ogip_times_and_a_given_window(tmp_path, before):
    header = {"TIMEDEL": 1.0, "TIMEPIXR": before, "TIMEZERO": 5e8, "TRIGTIME": 5e8 + 100}
    rate = BOX + 1.0 * (np.abs(TIME - 202) < 2)
    path = write(tmp_path / "a.lc", table("RATE", header, TIME=TIME + 99.5 + before, RATE=rate))
    assert read_light_curve(path).t90.value == pytest.approx(203.3 - 0.7)
    assert read_light_curve(path, window=(200, "5 min")).t90.value == pytest.approx(3.6)
    assert read_light_curve(path, window=(-5, 2.5)).t90.value == pytest.approx(2.25)
    with pytest.raises(InputError, match="runs from -100 to 400 s"):
        read_light_curve(path, window=(500, 600))


def test_counts_are_made_up_for_a_bin_that_was_partly_exposed(tmp_path):
    exposed = np.where(TIME == 0.5, 0.25, 1)
    hdu = table("RATE", TIME=TIME / 86400 * u.day, COUNTS=8 * BOX * exposed, FRACEXP=exposed)
    assert read_light_curve(write(tmp_path / "a.lc", hdu)).t90.value == pytest.approx(9)


def test_a_gap_in_a_plain_table_holds_no_light(tmp_path):
    kept = (TIME < 10) | (TIME > 200)
    assert read_light_curve(csv(tmp_path, time=TIME[kept], rate=BOX[kept])).t90.value == pytest.approx(9)
    kept = TIME != 4.5
    with pytest.warns(PicosimWarning, match="1 s within the burst were not exposed"):
        read_light_curve(csv(tmp_path, time=TIME[kept], rate=BOX[kept]))


def test_a_blank_bin_is_skipped_with_a_note(tmp_path):
    with pytest.warns(PicosimWarning, match="not exposed: 1, from line 3"):
        assert read_light_curve(
            csv(tmp_path, time=TIME, rate=np.where(TIME[1] == TIME, np.nan, BOX))
        ).t90.value == pytest.approx(9)


def test_a_bare_shape_is_kept_whole_and_its_notes_are_not_stored(root):
    curve = read_light_curve(root / "data/examples/light_curve.csv")
    whole = LightCurve.from_bins(np.arange(-0.5, 8), [-0.2, 0.4, 9.5, 4.1, 6.8, 1.5, -0.3, 0.1])
    assert curve == whole
    assert fingerprint(curve) == fingerprint(LightCurve(whole.phase, whole.cumulative))


@pytest.mark.parametrize(
    ("name", "t90", "error"),
    [
        ("real/light_curves/grb_060912A_1chan_1s.lc", 5.028, 0.581),
        ("real/light_curves/grb_160314A_1chan_1s.lc", 8.732, 1.516),
        ("instrument/grb_060614_1chan_64ms.lc", 109.104, 3.373),
    ],
)
def test_bat_light_curves_give_the_catalog_t90(published, name, t90, error):
    with warnings.catch_warnings(action="error"):
        assert read_light_curve(published / name).t90.value == pytest.approx(t90, abs=2 * error)


@pytest.mark.parametrize(
    ("name", "shortest", "longest"),
    [
        ("light_curves/konus_GRB210619B_16ms.txt", 45, 70),
        ("light_curves/spiacs_lc_query-3.1.fits", 25, 45),
        ("gbm/glg_cspec_n6_bn110721200_v00.pha", 15, 40),
    ],
)
def test_real_records_with_a_background(published, name, shortest, longest):
    with pytest.warns(PicosimWarning, match="was taken off"):
        assert shortest < read_light_curve(published / "real" / name).t90.value < longest


@pytest.mark.parametrize("name", ["lc_batse_style.fits", "lc_no_header.thr"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_batse_and_ipn_files(root, tmp_path, name, pack):
    (tmp_path / "a").write_bytes(pack((root / "tests/data/faults/ea83f82" / name).read_bytes()))
    with pytest.warns(PicosimWarning, match=r"a background of (99\d|100\d)"):
        curve = read_light_curve(tmp_path / "a")
    assert curve.t90.value == pytest.approx(9, abs=0.1)
    assert curve.window.value == pytest.approx([0, 10])


def test_batses_text_counts_from_its_trigger_and_leaves_out_gaps(tmp_path):
    counts = np.random.default_rng(0).poisson(100 + 200 * (np.abs(np.arange(900) - 401.5) < 50), (4, 900)).T
    counts[700:720] = 0
    heading = "trig#  npts nlasc 1preb followed by 4-chan count rates (64-ms bins)\n   105   900   320     0"
    np.savetxt(tmp_path / "cat64ms.00105", counts, "%8d", header=heading, comments="")
    with pytest.warns(PicosimWarning, match=r"a background of 62\d\d"):
        assert read_light_curve(tmp_path / "cat64ms.00105").window.value == pytest.approx([0, 6.4], abs=1e-9)


@pytest.mark.parametrize("spread", [0, 2000], ids=["fine", "mostly spread from long bins"])
def test_counts_that_are_noisier_than_poissons(tmp_path, spread):
    """Four identical channels have twice the noise.

    The T90 holds 90% of 156 bins, so its error is 0.064 s √(156 × 0.9 × 0.1) √300 / 200 = 0.021 s.
    """
    counts = np.random.default_rng(0).poisson(100 + 200 * (np.abs(np.arange(3000) - 2499.5) < 78))
    counts[:spread] = np.repeat(counts[:spread].reshape(-1, 16).mean(axis=1), 16).round()
    heading = "trig# npts nlasc 1preb\n105 3000 2000 0"
    np.savetxt(tmp_path / "a", np.tile(counts[:, None], 4), "%8d", header=heading, comments="")
    with pytest.warns(PicosimWarning, match=r"scatters (1\.[789]|2|2\.[123]) times"):
        assert read_light_curve(tmp_path / "a").t90.value == pytest.approx(0.9 * 156 * 0.064, abs=3 * 0.021)


def test_errors_that_are_too_small_are_raised_and_right_ones_are_not(tmp_path):
    rate = np.random.default_rng(0).normal(100 * BOX, 3)
    with warnings.catch_warnings(action="error"):
        right = read_light_curve(csv(tmp_path, time=TIME, rate=rate, error=np.full(TIME.size, 3)))
    with pytest.warns(PicosimWarning, match="times as much as its errors"):
        assert read_light_curve(csv(tmp_path, time=TIME, rate=rate, error=np.ones(TIME.size))) == right


def test_columns_with_no_names(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.column_stack([TIME, BOX]))
    with pytest.warns(PicosimWarning, match="read as time, rate"):
        assert (
            read_light_curve(tmp_path / "a.txt").t90
            == read_light_curve(csv(tmp_path, time=TIME, rate=BOX)).t90
        )
    np.savetxt(tmp_path / "a.txt", np.column_stack([TIME, *[BOX] * 5]))
    with pytest.raises(InputError, match="6 columns and no header"):
        read_light_curve(tmp_path / "a.txt")


def test_the_real_konus_curve_needs_no_header(published, tmp_path):
    path = published / "real/light_curves/konus_GRB210619B_16ms.txt"
    (tmp_path / "a.txt").write_text(path.read_text().partition("\n")[2])
    assert read_light_curve(tmp_path / "a.txt").t90 == read_light_curve(path).t90
