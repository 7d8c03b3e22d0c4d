import shutil

import numpy as np
import pytest

from picosim import InputError, read_catalog, swift_bat_catalog

REDSHIFTS = {
    "A": "1.5",
    "B": "<2",
    "C": "1.4-1.9",
    "D": "0.788(?)",
    "E": "0.076 or 0.459",
    "F": "N/A",
    "G": "2",
    "H": "3",
    "I": "1",
}


@pytest.fixture
def flat(tmp_path):
    """Made-up tables in one folder, with the published ones' traps."""
    tables = {
        "GRBlist_redshift_BAT": [
            "## GRBname | z",
            *(f"{name} | {z}" for name, z in REDSHIFTS.items()),
            "A | 1.50",
            "I | 4",
        ],
        "summary_general": [
            "GRBname | Trig_ID | T90",
            "A | 1 | N/A",
            *(f"{name} | 1 | 10" for name in REDSHIFTS),
        ],
        "best_model": [f"{name} | 1 | { {'A': 'CPL', 'G': 'N/A'}.get(name, 'PL') }" for name in REDSHIFTS],
        "summary_pow_parameters": [
            "GRBname | alpha | norm | enorm | Exposure_time",
            *(f"{name} | -1 | 0.01 | 50 | 12" for name in "DG"),
        ],
        "summary_cutpow_parameters": [
            "GRBname | alpha | Epeak | norm | enorm | Exposure_time",
            "A | -1 | 9999.36 | 0.01 | 50 | 12",
        ],
        "summary_pow_energy_fluence": [
            "GRBname | 15_25kev | 25_50kev | 50_100kev | 100_150kev | Exposure_time",
            "H | 1.0 | 1.0 | 1.0 | 1.0 | 9",
        ],
    }
    for name, lines in tables.items():
        (tmp_path / f"{name}.txt").write_text("\n".join(lines))
    return tmp_path


def test_each_trap_is_named(flat):
    catalog = read_catalog(flat)
    assert list(catalog.name) == ["A"] and np.isnan(catalog.epeak[0])
    assert catalog.flux[0] == pytest.approx(0.5 * np.log(10), rel=0.01)
    causes = {
        "B": "limit",
        "C": "range",
        "D": "doubtful",
        "E": "choice",
        "F": "no redshift",
        "G": "best-fit",
        "H": "failed",
        "I": "disagree",
    }
    assert len(catalog.dropped) == 8 and all(causes[name] in reason for name, reason in catalog.dropped)
    assert list(read_catalog(flat, keep_doubtful=True, keep_unranked=True).name) == ["A", "D", "G"]


@pytest.mark.slow
def test_the_published_tables_give_the_bundled_catalog(published):
    ours, bundled = read_catalog(published / "swift_bat"), swift_bat_catalog()
    assert list(ours.name) == list(bundled.name)
    for column in ("z", "t90", "flux", "alpha", "epeak"):
        np.testing.assert_allclose(getattr(ours, column), getattr(bundled, column), rtol=1e-4)


def test_peak_tables_are_refused(published, tmp_path):
    for folder in ("summary_general_info", "summary_T100", "summary_1s_peak"):
        shutil.copytree(
            published / "swift_bat" / folder,
            tmp_path / "flat",
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
        (tmp_path / "flat").chmod(0o755)
    for folder in (tmp_path / "flat", published / "swift_bat/summary_1s_peak"):
        with pytest.raises(InputError, match="1-s peak"):
            read_catalog(folder)


@pytest.mark.parametrize("flattened", [False, True])
def test_nasas_whole_download_with_prefixes(root, tmp_path, flattened):
    prefixes = {"summary_T100": "t100s_", "summary_1s_peak": "t1s_", "summary_20ms_peak": "t20ms_"}
    for file in (root / "tests/data/faults/bat_full_tree").glob("*/*"):
        folder = tmp_path if flattened else tmp_path / "batgrbcat/summary_cflux" / file.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / (prefixes.get(file.parent.name, "") + file.name))
    assert read_catalog(tmp_path) == read_catalog(root / "tests/data/faults/bat_t100_only")
