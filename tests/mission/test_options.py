"""Changing a scenario: every mission-file key, and the changes that would mislead."""

import tomllib

import pytest
from astropy.cosmology import FlatLambdaCDM
from scipy.integrate import quad

import picosim
from picosim import Detector, InputError, PicosimWarning, Scenario
from picosim.io.store.scenario_store import fingerprint

pytestmark = pytest.mark.filterwarnings("error::picosim.core.errors.PicosimWarning")

FLEET = [{"position": [0, 0, 0]}, {"position": [0, 1e6, 0]}, {"position": [1e6, 0, 0]}]
RESPONSE = picosim.Response([10, 200], [13000])


def one_warning(match, function, *arguments, **options):
    with pytest.warns(PicosimWarning, match=match) as caught:
        result = function(*arguments, **options)
    assert len(caught) == 1
    return result


@pytest.mark.parametrize(
    "options, words",
    [
        ({"area": 13000}, "still 2,400 cm2.* 10 times higher.* flatters.* 3.16"),
        ({"area": 130}, "10 times lower.* hurts"),
        ({"response": RESPONSE}, "10 times higher"),
        ({"bandpass": (1, 10000)}, "band changed.* 4.78 times higher"),
        ({"area": 13000, "bandpass": (1, 10000)}, "area changed.* band changed.* 47.8 times"),
        ({"detector_2": {"area": 13000}}, "for detector 2"),
        ({"detector_2": Detector(area=13000)}, "for detector 2"),
        (
            {"spacecraft": [*FLEET[:2], FLEET[2] | {"name": "far", "bandpass": (50, 300)}]},
            "detector far.* hurts",
        ),
    ],
)
def test_a_background_left_behind_warns_once_and_can_be_scaled(paper, options, words):
    changed = one_warning(words + ".*--scale-background", paper.with_options, **options)
    assert {each.background_rate for each in changed.mission.detectors} == {24000}
    assert changed.with_options(mass=1e-10) and changed == paper.with_options(
        **options, scale_background=False
    )
    scaled = paper.with_options(**options, scale_background=True)
    assert scaled == changed.with_options(scale_background=True) == scaled.with_options(scale_background=True)
    for detector, band in zip(scaled.mission.detectors, scaled.mission.bands_kev, strict=True):
        share = quad(lambda e: e**-1.4, *band)[0] / quad(lambda e: e**-1.4, 15, 150)[0]
        assert detector.background_rate == pytest.approx(24000 * detector.peak_cm2 / 1300 * share)


def test_a_background_that_was_set_belongs_to_the_area_and_band_of_that_time(paper):
    own = paper.with_options(
        area=100, background_area=500, bandpass=(10, 100), background=3, background_index=-1
    )
    one_warning("still 500 cm2.* 2 times higher", own.with_options, area=200)
    assert own.with_options(area=200, background_area=500)
    detector = own.with_options(area=200, bandpass=(1, 1000), scale_background=True).mission.detectors[0]
    assert (detector.background_area.value, detector.background.value) == pytest.approx((1000, 9))


def test_the_warning_is_right_about_the_limit(small):
    def flattery(mass):
        kept, scaled = (
            small.with_options(area=13000, mass=mass, scale_background=each) for each in (False, True)
        )
        return picosim.projected_limit(scaled).f_limit / picosim.projected_limit(kept).f_limit

    assert 10**0.25 < flattery(1e-10) < 10**0.5 < flattery(1e-14)


def test_a_mission_file_and_its_options_warn_together_or_not_at_all(tmp_path):
    path = tmp_path / "m.toml"
    path.write_text(
        "[[spacecraft]]\nposition = [0, 0, 0]\narea = 2600\n[[spacecraft]]\nposition = [0, 0, 1e6]\n"
    )
    one_warning("detector 1.* 2 times", picosim.read_mission, path)
    one_warning("10 times", picosim.read_mission, path, area=13000)
    assert picosim.read_mission(path, background_area=2400)
    scaled = picosim.read_mission(path, scale_background=True)
    assert [each.background_rate for each in scaled.mission.detectors] == [48000, 24000]
    path.write_text(path.read_text() + "[detector]\nscale_background = true\n")
    assert picosim.read_mission(path) == scaled
    assert [each.background_rate for each in picosim.read_mission(path, area=130).mission.detectors] == [
        2400
    ] * 2


def test_stored_files_and_designs_do_not_warn_of_the_background(small, tmp_path):
    scenario = small.with_options(spacecraft=FLEET[:2], area=13000, scale_background=False)
    picosim.simulate_to_file(scenario.with_options(n_grb=2, f_pbh=0), tmp_path / "m.h5")
    assert picosim.read_mock(tmp_path / "m.h5").observed.with_choices(snr=3)
    assert picosim.design_mission(
        scenario.with_options(catalog=small.sources.catalog[:2]), 0.5, vary="baseline"
    )


def test_a_cosmology_with_no_baryons_warns_once():
    scenario = one_warning("no Ob0.* 19%", Scenario, cosmology=FlatLambdaCDM(70, 0.3))
    assert scenario.with_options(mass=1e-10) and scenario.with_options(cosmology={"H0": 70}).cosmology.Ob0 > 0


PAIR_FILE = """
optics = "wave"
cosmology = {H0 = 70, Om0 = 0.3}
mission = {baseline = "AU", n_grb = 1e4, bandpass = [20, 200]}
detector = {area = 2000, background_index = -1, scale_background = true}
detector_1 = {background = 3}
detector_2 = {area = 900}
systematics = {gain_scatter = 0.01, off_time = 100}
sources = {k_s = 2}
lenses = {f_pbh = 0.3, mass_function = {kind = "lognormal", width = 1}}
"""
FLEET_FILE = """
mission = {start = "2031-01-01"}
detector = {area = 2000, background_area = 100, background = 5}
systematics = {gain_scatter = 0.01}
spacecraft = [
    {position = [0, 0, 0], area = 50, gain_scatter = 0.1},
    {position = [0, 0, 1e6], bandpass = [20, 90]},
]
"""


@pytest.mark.parametrize("text", [PAIR_FILE, FLEET_FILE], ids=["pair", "fleet"])
def test_with_options_takes_a_whole_mission_file(paper, tmp_path, text):
    (tmp_path / "m.toml").write_text(text)
    given = paper.with_options(**tomllib.loads(text))
    assert fingerprint(given) == fingerprint(picosim.read_mission(tmp_path / "m.toml"))


def test_a_section_changes_only_its_own_keys(paper):
    changed = paper.with_options(gain_scatter=0.1, background=3).with_options(
        systematics={"off_time": 50}, detector_2={"background_area": 7}
    )
    assert changed.mission.systematics.gain_scatter == 0.1
    assert [each.background_rate for each in changed.mission.detectors] == [7200, 21]


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"detector_2": {"aera": 5}}, "detector_2: unknown key 'aera'. Did you mean 'area'"),
        ({"detector_2": 5}, "a Detector or a dict"),
        ({"lenses": {"area": 5}}, "lenses: unknown key"),
        ({"detectors": [Detector()]}, "a pair"),
        ({"spacecraft": FLEET, "detector_1": {}}, "short form"),
        ({"spacecraft": ["L2", "Moon"]}, "list of Spacecraft"),
        ({"scale_background": "yes"}, "true or false"),
    ],
)
def test_a_bad_section_is_refused(paper, options, cause):
    with pytest.raises(InputError, match=cause):
        paper.with_options(**options)
