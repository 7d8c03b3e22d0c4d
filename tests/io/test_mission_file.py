import numpy as np
import pytest
from astropy.io import fits

import picosim
from picosim import InputError, read_mission


def test_the_bundled_missions_are_the_papers_baselines(root):
    missions = [read_mission(path).mission for path in (root / "mocks").glob("*.toml")]
    baselines = {each.baseline.value for each in missions if not each.spacecraft}
    assert baselines == {1.4e4, 3.84e5, 1.5e6, 1.5e8}


def test_paths_start_at_the_files_folder(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = read_mission(root / "data/examples/mission.toml")
    assert len(scenario.sources.catalog) == 6 and scenario.cosmology.H0.value == 70
    assert [each.area.value for each in scenario.mission.detectors] == [2000, 900]
    assert scenario.lenses.mass_msun == pytest.approx(1e-12, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[mission]\nbasline = 'AU'", r"\[mission\].*Did you mean 'baseline'"),
        ("[lense]\nmass = 1", "Did you mean 'lenses'"),
        ("[mission]\nmass = 1e-12", r"belongs under \[lenses\]"),
        ("[lenses]\nmass = '3 km'", "cannot be converted"),
        ("[lenses]\nf_pbh = true", "cannot be true"),
        ("[lenses.mass_function]\nkind = 'lognormal'\nwidht = 1", "Did you mean 'width'"),
        ("[sources]\ncatalog = 'absent.csv'", "absent.csv: no such file"),
        ("[sources]\ncatalog = 3", "file's name"),
        ("[lenses.mass_function]\nkind = 'lognormal'\nself = 1", "unknown key 'self'"),
        ("mission = 3", "expected a table"),
        ("[mission", "not valid TOML"),
    ],
)
def test_mistakes_are_named(tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text, encoding="utf-16")
    with pytest.raises(InputError, match=f"m.toml.*{cause}"):
        read_mission(tmp_path / "m.toml")


def test_a_flat_arf_is_a_flat_area(tmp_path, small):
    edges = np.geomspace(10, 300, 60)
    columns = [
        fits.Column(name, "D", array=each)
        for name, each in (("ENERG_LO", edges[:-1]), ("ENERG_HI", edges[1:]), ("SPECRESP", np.full(59, 250)))
    ]
    fits.BinTableHDU.from_columns(columns, name="SPECRESP").writeto(tmp_path / "flat.arf")
    (tmp_path / "m.toml").write_text("[detector]\nresponse = {file = 'flat.arf', scale = 2}")
    folded = small.replace(mission=read_mission(tmp_path / "m.toml").mission)
    assert picosim.projected_limit(folded).f_limit == pytest.approx(
        picosim.projected_limit(small.with_options(area=500)).f_limit, rel=1e-5
    )


def test_published_bounds_are_read_and_match_the_bundled_envelope(published):
    theirs, ours = picosim.read_bound(published / "pbh_bounds/Evaporation.txt"), picosim.published_bounds()[0]
    resampled = np.interp(np.log(ours.mass_msun[:30]), np.log(theirs.mass_msun), np.log(theirs.f_pbh))
    np.testing.assert_allclose(np.log(ours.f_pbh[:30]), resampled, atol=1e-4)


@pytest.mark.parametrize(
    ("line", "name"),
    [('baseline =\xa0"L2"', "NO-BREAK SPACE"), ("baseline = \u201cL2\u201d", "LEFT DOUBLE QUOTATION MARK")],
    ids=["space", "quotes"],
)
def test_a_character_pasted_from_a_web_page_is_named(tmp_path, line, name):
    (tmp_path / "mission.toml").write_text(f"[mission]\n{line}\n", encoding="utf-8")
    with pytest.raises(picosim.InputError, match=f"line 2.*{name}"):
        picosim.read_mission(tmp_path / "mission.toml")
