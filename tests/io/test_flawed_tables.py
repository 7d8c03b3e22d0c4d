"""Columns and cells that change a table's meaning are honored, listed or refused, and never skipped."""

import struct

import numpy as np
import openpyxl
import pytest

import picosim
from picosim import InputError, PicosimWarning, read_catalog, read_counts

HEADER = "z,t90,projected_baseline,fluence_1,error_1,fluence_2,error_2"
ROWS = ["1.0,20,1.2e6,22,5,20,5", "2.0,40,1.0e6,48,4,50,4", "0.5,10,1.4e6,90,2,30,5"]


@pytest.fixture
def faults(root):
    return root / "tests/data/faults/ea83f82"


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        (tmp_path / "t.csv").write_text("\n".join(lines) + "\n")
        return tmp_path / "t.csv"

    return save


def test_errors_in_percent(faults):
    found = picosim.list_detections(read_counts(faults / "errors_in_percent.csv"))
    assert found["snr"].tolist() == pytest.approx([60 / np.hypot(1.8, 1.5)])


@pytest.mark.parametrize(
    ("heading", "above", "below", "share"),
    [
        *(
            (each, "", "", 0.01)
            for each in ("{} [percent]", "{} %", "{}%", "{}_pct", "{} in percent", "% {}")
        ),
        *((each, "", "", 0.01) for each in ("{} (% of fluence)", "{} (in %)", "{}_percentage")),
        ("{}", "# error_1, error_2: percent", "", 0.01),
        ("{}", "# error_1 [%], error_2 [%]", "", 0.01),
        ("{}", "# Fluences in erg/cm2, errors in %", "", 0.01),
        ("{}", "# error_1 and error_2 in %", "", 0.01),
        ("{}", "# Made by hand. Errors are 1-sigma, in percent of the fluence", "", 0.01),
        ("{} (relative)", "", "", 1),
        ("{} (dex)", "", "", np.log(10)),
        ("{}", "# Errors are given in per cent.", "", 0.01),
        ("{}", "# fluences with fractional errors", "", 1),
        ("{}", "", ",,,,%,,%", 0.01),
    ],
)
def test_every_way_to_say_that_errors_are_shares(saved, heading, above, below, share):
    header = HEADER.replace("error_1", heading.format("error_1")).replace(
        "error_2", heading.format("error_2")
    )
    rows = ["1.0,20,1.2e6,22,0.5,20,0.5", "2.0,40,1.0e6,48,0.4,50,0.4"]
    data = read_counts(saved(above, header, below, *rows))
    assert data["error"] == pytest.approx(share * np.array([[11, 10], [19.2, 20]]))


def spreadsheet(folder, header, row, formats):
    book = openpyxl.Workbook()
    book.active.append(header.split(","))
    book.active.append(row)
    for cell, number_format in formats.items():
        book.active[cell].number_format = number_format
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


def test_cells_in_percent(saved, tmp_path):
    assert read_counts(saved(HEADER, "1,20,1e6,22,5%,20,3"))["error"][0] == pytest.approx([1.1, 3])
    for held, shown_as in [(0.05, "0%"), (5, '0.0"%"'), (5, r"0\%")]:
        path = spreadsheet(tmp_path, HEADER, [1, 20, 1e6, 22, held, 20, 3], {"E2": shown_as})
        assert read_counts(path)["error"][0] == pytest.approx([1.1, 3])


def test_cells_in_percent_in_an_old_excel_sheet(tmp_path):
    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    records = [record(9, struct.pack("<HH", 7, 16))]  # BIFF2, where a cell names its format by its order
    records += [record(30, bytes([len(text)]) + text) for text in (b"General", b"0%")]
    for i, (name, value) in enumerate(zip(HEADER.split(","), [1, 20, 1e6, 22, 0.05, 20, 3], strict=True)):
        records.append(record(4, struct.pack("<HH3xB", 0, i, len(name)) + name.encode()))
        records.append(record(3, struct.pack("<HHxBxd", 1, i, name == "error_1", value)))
    (tmp_path / "t.xls").write_bytes(b"".join([*records, record(10)]))
    assert read_counts(tmp_path / "t.xls")["error"][0] == pytest.approx([1.1, 3])


def test_any_other_cell_that_is_shown_in_percent_is_its_number(tmp_path):
    path = spreadsheet(tmp_path, HEADER + ",gain_allowance", [1, 20, 1e6, 22, 5, 20, 3, 0.05], {"H2": "0%"})
    assert read_counts(path).mission.gains.pair_allowance == pytest.approx(0.05)


@pytest.mark.parametrize(
    "comment",
    [
        "Errors are absolute, not relative errors",
        "Bursts with a relative error above 30% were cut",
        "Selected: fractional error < 0.3",
        "T90 errors in percent are omitted",
    ],
)
def test_other_talk_of_relative_errors_changes_no_number(saved, comment):
    with pytest.warns(PicosimWarning, match="is read in its value's own unit, though a comment says"):
        assert read_counts(saved(f"# {comment}", HEADER, *ROWS))["error"][0].tolist() == [5, 5]


def test_a_comment_on_one_detectors_errors(saved):
    data = read_counts(saved("# error_2 is 1 sigma, in percent", HEADER, *ROWS))
    assert data["error"][0].tolist() == [5, 1]


@pytest.mark.parametrize(
    "heading", ["t90_err_sys", "fluence_15_150", "error_90", "limit", "epeak (15-350 keV)", "off_time"]
)
def test_a_column_that_changes_no_measurement_refuses_nothing(saved, heading):
    path = saved(f"{HEADER},{heading}", *(f"{row},{20 + i}" for i, row in enumerate(ROWS)))
    assert read_counts(path)["fluence"].tolist() == [[22, 20], [48, 50], [90, 30]]


@pytest.mark.parametrize(
    ("heading", "sound", "limit"),
    [
        *((each, "0", "1") for each in ("upper_limit_2", "is_limit_2", "ul_fluence_2", "uplims")),
        *((each, "ok", "UL") for each in ("flag", "flag_2", "flag_fluence_2")),
    ],
)
def test_marks_of_a_detectors_limits(saved, heading, sound, limit):
    path = saved(f"{HEADER},{heading}", f"{ROWS[0]},{sound}", f"{ROWS[1]},{sound}", f"{ROWS[2]},{limit}")
    with pytest.warns(PicosimWarning, match="1 of 3 bursts are dropped.*line 4: .* is a limit"):
        assert read_counts(path)["t90"].tolist() == [20, 40]


def test_a_surveys_limit_is_no_flag(saved):
    catalog = read_catalog(saved("z,t90,flux,flux_limit,z_lim", "1,10,2,0.4,3.1", "2,20,1,0.4,1"))
    assert catalog.z.tolist() == [1, 2]


def test_a_level_of_confidence_in_a_comment_is_no_unit(saved):
    data = read_counts(saved("# Errors are 68% intervals, relative to the best fit", HEADER, *ROWS))
    assert data["error"][0].tolist() == [5, 5]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("error_1", "error_1 (90%)", "error_1 has the unit '90%'"),
        ("fluence_1", "log_fluence_1", "fluence_1 is a logarithm"),
        ("z,", "fluence_3,", "no column named error_3"),
        ("z,", "error_3,", "no column named fluence_3"),
        ("z,", "fluence_0,", "cannot honor column 'fluence_0'"),
        ("z,", "fluence_9,", "cannot honor column 'fluence_9'"),
        ("z,", "sys_error_1,", "cannot honor column 'sys_error_1'"),
        ("z,", "weight,", "cannot honor column 'weight'"),
        ("z,", "snr_threshold,", "line 3: snr_threshold must be the same in every row"),
    ],
)
def test_a_column_that_cannot_be_honored_is_refused(saved, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_counts(saved(HEADER.replace(old, new), *ROWS))


def test_a_third_detector_needs_positions(saved):
    with pytest.raises(InputError, match="With 3 detectors, each pair's baseline comes from position"):
        read_counts(saved(HEADER + ",fluence_3,error_3", *(row + ",20,2" for row in ROWS)))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,20,1e6,22,5,<3,5,1,1,", "fluence_2 = '<3' is a limit"),
        ("1,20,1e6,22,5,3,5,1,1,<", "fluence_2 is a limit"),
        ("1,20,1e6,22,5,-999,5,1,1,", "fluence_2 is missing"),
        ("1,2O,1e6,22,5,20,5,1,1,", "t90 = '2O' is not a finite number"),
        ("1,20,1e6,22,0,20,5,1,1,", "error_1 must be from"),
        ("1,20,1e6,22,5,0,5,True,False,", "fewer than two detectors saw it"),
        ("1,20,1e6,22", "it has 4 values"),
    ],
)
def test_a_bad_cell_that_is_needed_drops_its_burst(saved, row, cause):
    path = saved(HEADER + ",seen_1,seen_2,l_fluence_2", *(each + ",1,1," for each in ROWS), row)
    with pytest.warns(
        PicosimWarning, match=f"1 of 4 bursts are dropped.*limit too strong. See line 5: {cause}"
    ):
        assert read_counts(path)["t90"].tolist() == [20, 40, 10]


def test_a_bad_cell_that_is_not_needed_keeps_its_burst(saved):
    rows = [ROWS[0] + ",05:53:0,300,0.7", ROWS[1].replace("2.0", "<2") + ",,?,1.1"]
    with pytest.warns(PicosimWarning, match="read as blank.*line 3: z = '<2' is a limit"):
        data = read_counts(saved(HEADER + ",time,epeak,hardness", *rows))
    np.testing.assert_equal([data[name] for name in ("z", "epeak")], [[1, np.nan], [300, np.nan]])
    assert data["hardness"].tolist() == [0.7, 1.1]


def test_indices_of_the_other_sign_are_not_taken_for_spectra(saved):
    with pytest.warns(PicosimWarning, match="XSPEC"):
        assert np.isnan(read_counts(saved(HEADER + ",alpha", *(row + ",1.5" for row in ROWS)))["alpha"]).all()


def test_a_row_of_unknown_units_is_not_dropped_as_a_burst(saved):
    with pytest.raises(InputError, match="line 2: t90 = 'ticks'"):
        read_counts(saved(HEADER, ",ticks,leagues,,,,", *ROWS))


def test_detections_do_not_pass_for_a_mission(mock):
    with pytest.raises(InputError, match="is a list of detections"):
        read_counts(picosim.list_detections(mock.observed))
    frame = mock.to_pandas()
    with pytest.warns(PicosimWarning, match=f"all {mock.observed.n_detected} bursts are detections"):
        read_counts(frame[frame.detected])


def test_repeated_rows_warn_when_they_are_read(saved):
    with pytest.warns(PicosimWarning, match="^1 bursts seem to be listed more than once"):
        read_counts(saved(HEADER, *ROWS, ROWS[2]))


def test_a_statistic_from_unstated_settings_warns(mock):
    frame = mock.observed.with_choices(gain_allowance=0.1).to_pandas()
    with pytest.warns(PicosimWarning, match="that it does not state"):
        read_counts(frame.drop(columns="gain_allowance"))
    chosen = read_counts(frame, picosim.Scenario().with_options(gain_allowance=0))
    assert chosen["snr"] == pytest.approx(mock.observed["snr"])


def test_limit_flags_in_a_catalog(faults):
    catalog = read_catalog(faults / "cat_limit_flags.csv")
    assert catalog.name.tolist() == ["A"]
    assert catalog.dropped == (
        ("B", "z is a limit, and no measurement: l_z is '<'"),
        ("C", "t90 is a limit, and no measurement: l_T90 is '>='"),
    )


def test_blank_codes_in_a_catalog(faults):
    catalog = read_catalog(faults / "cat_minus999.txt")
    assert catalog.name.tolist() == ["A"] and catalog.dropped == (("B", "no redshift"), ("C", "no T90"))


@pytest.mark.parametrize(
    ("heading", "sound", "limit"),
    [("z_flag", "photo", "upper limit"), ("t90_is_limit", "False", "True"), ("upper_limit", "0", "1")],
)
def test_other_marks_of_limits(saved, heading, sound, limit):
    catalog = read_catalog(saved(f"name,z,t90,flux,{heading}", f"A,1,10,2,{sound}", f"B,2,20,1,{limit}"))
    assert catalog.name.tolist() == ["A"] and "is a limit" in dict(catalog.dropped)["B"]


def test_a_flawed_spectrum_drops_only_a_burst_whose_flux_needs_it(saved):
    path = saved(
        "name,z,t90,flux,k50,alpha,epeak", "A,1,10,2,,-1,1OO", "B,1,10,,0.01,-1,1OO", "C,1,10,2,,-1,90"
    )
    with pytest.warns(PicosimWarning, match="read as blank.*line 2: epeak = '1OO'"):
        catalog = read_catalog(path)
    np.testing.assert_equal(catalog.alpha, [np.nan, -1])
    assert catalog.dropped == (("B", "epeak = '1OO' is not a finite number"),)
