import numpy as np
import pytest

from picosim import InputError, PicosimWarning, read_response
from picosim.io.ogip.responses import response_during
from tests.ogip_samples import EDGES, arf, ebounds, matrix, table, write

EYE = np.eye(3)


@pytest.fixture
def faults(root):
    return root / "tests/data/faults"


@pytest.mark.parametrize("name", ["gbm_style.rsp", "two_matrices.rsp2"])
def test_gbm_responses_give_the_matrix_at_the_trigger(faults, name):
    np.testing.assert_array_equal(read_response(faults / name).area_cm2, 120 * EYE)


def test_a_time_chooses_a_matrix_and_a_window_averages_them(faults, tmp_path):
    assert read_response(faults / "two_matrices.rsp2", time="-1 min").peak_cm2 == 20
    assert response_during((-15, 5), faults / "two_matrices.rsp2").peak_cm2 == pytest.approx(95)
    with pytest.warns(PicosimWarning, match="cover only -100 to 80 s"):
        response_during((0, 200), faults / "two_matrices.rsp2")
    with pytest.raises(InputError, match="from -100 to 80 s, and none at 500"):
        read_response(faults / "two_matrices.rsp2", time=500)
    with pytest.raises(InputError, match="cannot honor time"):
        read_response(faults / "gbm_style.rsp", time=0)
    parts = [
        matrix(area * EYE, TSTART=7e8 + start, TSTOP=7e8 + start + 50) for area, start in ((5, 0), (9, 50))
    ]
    assert read_response(write(tmp_path / "a.rsp2", ebounds(), *parts, TRIGTIME=7e8 + 60)).peak_cm2 == 9
    with pytest.raises(InputError, match="Give a time"):
        read_response(write(tmp_path / "b.rsp2", ebounds(), *parts))


@pytest.mark.parametrize(("labels", "first"), [(0, 0), (0, 1), (1, 1), (1, 0), (5, 5)])
def test_channels_are_found_without_tlmin(tmp_path, labels, first):
    path = write(tmp_path / "a.rsp", ebounds(first=labels), matrix(50 * EYE, first=first))
    np.testing.assert_array_equal(read_response(path).area_cm2, 50 * EYE)


def test_groups_are_unpacked(tmp_path):
    groups = {"N_GRP": [2, 0], "F_CHAN": [[1, 3], [0, 0]], "N_CHAN": [[1, 1], [0, 0]]}
    hdu = table("MATRIX", ENERG_LO=[10, 50], ENERG_HI=[50, 200], **groups, MATRIX=[[7.0, 9], [1, 1]])
    assert read_response(write(tmp_path / "a.rsp", hdu, ebounds())).area_cm2.tolist() == [
        [7, 0, 9],
        [0, 0, 0],
    ]


def test_parts_of_a_matrix_add_even_on_coarser_bins(tmp_path):
    tail = matrix([[59.0, 0, 0]], edges=EDGES[[0, -1]])
    response = read_response(write(tmp_path / "a.rsp", matrix(89 * EYE), tail, ebounds()))
    assert response.area_cm2.tolist() == [[148, 0, 0], [59, 89, 0], [59, 0, 89]]


def test_an_rmf_takes_its_arf_and_a_full_response_refuses_one(tmp_path):
    shares = np.array([[1, 0, 0], [0.25, 0.75, 0], [0, 0.5, 0.5]])
    rmf = write(tmp_path / "a.rmf", matrix(shares, HDUCLAS3="REDIST"), ebounds())
    areas = write(tmp_path / "a.arf", arf([100.0, 148, 60]))
    assert read_response(rmf, arf=areas).area_cm2.tolist() == [[100, 0, 0], [37, 111, 0], [0, 30, 30]]
    with pytest.raises(InputError, match="Give its arf"):
        read_response(rmf)
    with pytest.raises(InputError, match="same energies"):
        read_response(rmf, arf=write(tmp_path / "b.arf", arf([100.0, 148, 60], 2 * EDGES)))
    with pytest.raises(InputError, match="already holds the area"):
        read_response(write(tmp_path / "a.rsp", matrix(148 * shares), ebounds()), arf=areas)


def test_edges_that_nearly_meet_are_joined(tmp_path):
    def read(lows):
        bounds = table("EBOUNDS", CHANNEL=[1, 2, 3], E_MIN=lows, E_MAX=EDGES[1:])
        return read_response(write(tmp_path / "a.rsp", matrix(50 * EYE), bounds))

    assert read([10, 31, 79]).channel_edges_kev.tolist() == [10, 30.5, 79.5, 200]
    with pytest.raises(InputError, match="E_MAX is 80 keV in row 2"):
        read([10, 30, 150])


def test_a_table_of_areas(faults, tmp_path):
    response = read_response(faults / "area_two_columns.txt")
    np.testing.assert_allclose(response.area_at([10, 50, 200]), [300, 900, 400])
    assert response.area_at(100) == pytest.approx(600, rel=0.01)  # A bin is 2.3% wide.
    (tmp_path / "a.csv").write_text("Energy (MeV),Effective area (m2)\n0.01,0.03\n0.05,0.09\n0.2,0.04\n")
    np.testing.assert_allclose(read_response(tmp_path / "a.csv").area_at([10.01, 50, 199]), [300, 900, 400])
    (tmp_path / "b.txt").write_text("10 300\n5 900\n")
    with pytest.raises(InputError, match="line 2: energy must increase"):
        read_response(tmp_path / "b.txt")


def test_every_real_response_is_read(published):
    paths = [*published.glob("real/spectra/*/*.r[sm][pf]"), *published.glob("real/gbm/*.rsp2")]
    assert len(paths) == 14
    for path in paths:
        response = read_response(path, arf=next(path.parent.glob("*.arf")) if path.suffix == ".rmf" else None)
        assert 80 < response.peak_cm2 < 320
        if "_n" in path.name or path.name.endswith("_1.rmf"):  # The photopeak is where the photon is.
            peak = response.area_at(100).argmax()
            assert response.channel_edges_kev[peak : peak + 2].mean() == pytest.approx(100, rel=0.06)
