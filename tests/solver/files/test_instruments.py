"""Files in the layouts of instruments, spreadsheets and other solvers, from tests/data/files."""

import io

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError
from tests.experiments import means, noisy
from tests.laplace import Line
from tests.paths import ROOT
from tests.remarks import codes, raises, remark

FILES = ROOT / "tests" / "data" / "files"
MASS, RELEASE = [(0, 7), (1, 7.4), (2, 7.6)], [(1, 10), (2, 20), (4, 30)]
INTENSITY, GEL_B = [(0, 20), (1, 42), (2, 60)], [(1, 5), (2, 9), (4, 14)]
PAIRS = [(1, 0.1, 0.9), (1, 0.5, 0.4), (1, 1, 0.1), (4, 0.3, 0.95), (4, 1.5, 0.7), (4, 3, 0.4)]


def grid(times, positions, values):
    pairs = [(t, x) for t in times for x in positions]
    return [(*pair, u) for pair, u in zip(pairs, values, strict=True)]


# For each file: the answer to each question that it must ask, in order; its units; and its rows.
EXPECTED = {
    "valve.csv": ({}, "min mg", [(0, 20), (1, 20.4), (2, 20.6)]),
    "focus.csv": ({"x": False}, "s", INTENSITY),
    "stage.csv": ({"t": "2 h"}, "h um", grid([2], [0, 5, 10], [45.1, 44.2, 40.1])),
    "fill_time.tsv": ({"t": "Day fraction"}, "mg/L", [(0.5, 0.3), (0.5001, 0.5), (0.5002, 0.9)]),
    "exposure_time.csv": ({"t": "Frame"}, "", [(1, 20), (2, 42), (3, 60)]),
    "groups.csv": ({"group": "F2"}, "h %", GEL_B[:2]),
    "blocks.csv": ({"group": "Gel A"}, "h %", RELEASE),
    "blocks.tsv": ({"group": "Gel B"}, "h %", GEL_B),
    "percent.xlsx": ({}, "h % %", [(1, 10, 1.2), (2, 20, 1.5), (4, 30, 1.1)]),
    "unit_formats.xlsx": (
        {}, "h mm", grid([0.5, 2, 24], [1, 2, 3], [1, 0.5, 0.1, 2, 1, 0.5, 3, 2, 1])
    ),
    "pairs.csv": ({}, "h mm", PAIRS),
    "wpd.csv": ({}, "h", PAIRS),
    "clock_and_seconds.csv": ({}, "Seconds mg", [(0, 7), (600, 7.4), (1200, 7.6)]),
    "timestamp.csv": ({}, "min mg", [(0, 7), (10, 7.4)]),
    "duration.xlsx": ({}, "h", [(0.5, 1), (2, 2), (30, 3)]),
    "toa5.dat": ({}, "s mg", [(0, 7), (60, 7.4), (120, 7.6)]),
    "comsol_table.txt": ({}, "s mol/m^3", [(0, 0), (1, 0.4), (2, 0.6)]),
    "comsol_unitless.txt": ({}, "", grid([0.5, 1], [0, 0.5, 1], [1, 0.4, 0.1, 1, 0.6, 0.3])),
    "mettler.txt": ({}, "s mg", [(0, 9), (1, 8.99), (2, 8.985)]),
    "ta.txt": ({}, "min mg", [(0.1, 9), (0.2, 8.99), (0.3, 8.985)]),
    "footer.txt": ({}, "min mg", MASS),
    "footer_2.txt": ({}, "min mg", MASS),
    "prism.txt": ({}, "h", [*RELEASE, (1, 11), (2, 21), (4, 31), (1, 12), (2, 19), (4, 33)]),
    "merged.xlsx": (
        {}, "days mm", grid([28, 90, 180], [1, 3, 5], [1, 0.4, 0.1, 1.4, 0.8, 0.3, 1.8, 1.2, 0.7])
    ),
    "side_notes.xlsx": ({}, "h", [*RELEASE, (8, 40)]),
    "lowercase_time.csv": ({}, "", [(1, 7), (2, 7.4), (4, 7.6)]),
    "months.csv": (
        {}, "mo mm", grid([6, 12, 24], [2.5, 7.5, 12.5], [1, 0.4, 0.1, 2, 1, 0.4, 3, 2, 1])
    ),
    "depth_ranges.csv": ({"t": 1}, "mm %", grid([1], [2.5, 7.5, 12.5], [2.1, 1.5, 0.8])),
    "two_sigma.csv": ({"t": 1}, "um", [(1, 0, 88.1, 0.2), (1, 5, 87.2, 0.2), (1, 10, 85.1, 0.2)]),
    "uncached_formulas.xlsx": ({"u": "Mass"}, "h", [(1, 7.1), (2, 7.3), (4, 7.4)]),
    **dict.fromkeys(["string.mat", "sparse.mat", "complex.mat"], ({}, "", RELEASE)),
}  # fmt: skip
RESULTS = ["blocks_{}.dat", "paraview_{}.csv", "comsol_{}.txt"]


def rows(data):
    return [tuple(row) for row in data.round(12).to_numpy().tolist()]


def read(text, **options):
    return sd.read_data(text.replace("|", "\n"), **options)


def question(text, **options):
    with pytest.raises(UnclearError) as caught:
        read(text, **options)
    return caught.value


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.slow) if ".mat" in n else n for n in EXPECTED]
)
def test_a_file_is_read_after_its_questions(name):
    answers, units, expected = EXPECTED[name]
    given = {}
    for argument, answer in answers.items():
        with raises(f"unclear-{argument}"):
            sd.read_data(FILES / name, **given)
        given[argument] = answer
    data = sd.read_data(FILES / name, **given)
    assert rows(data) == expected
    assert " ".join(filter(None, data.attrs["units"].values())) == units
    assert codes(data.attrs["remarks"]).count("roles") == 1


def test_a_workbook_that_cannot_be_read_says_how_to_save_it():
    with raises("formula-without-value", match="row 2.* save it again"):
        sd.read_data(FILES / "uncached_formulas.xlsx", u="Uptake")
    with raises("unsupported-format", match="Strict.* Save it as"):
        sd.read_data(FILES / "strict.xlsx")


@pytest.mark.parametrize("pattern", RESULTS)
def test_the_results_of_other_solvers_pass(pattern):
    problem = sd.manufactured("(1+t^2) sin(πx)", 0.5)
    report = sd.check(problem, [FILES / pattern.format(M) for M in (8, 16)], order=2)
    assert report.passed and codes(report) == ["roles"]
    # These files hold the exact solution times 1 + h².
    np.testing.assert_allclose(report.table["largest"], [2 / 8**2, 2 / 16**2], rtol=1e-9)


def test_a_check_takes_the_block_and_the_roles_that_it_is_given():
    def run(M):
        x = np.linspace(0, 1, M + 1)
        good = pd.DataFrame({"a": (1 + M**-2) * np.sin(np.pi * x), "b": x, "c": -x})
        texts = (table.to_csv(index=False) for table in (2 * good, good))
        return "Old\n{}\nNew\n{}".format(*texts).encode()

    problem, runs = sd.manufactured("t sin(πx)", 0.5), {M: run(M) for M in (8, 16)}
    with raises("unclear-block", match="'Old', 'New'"):
        sd.check(problem, runs, x="b", u="a")
    assert sd.check(problem, runs, block="new", x="b", ignore="c").passed


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_workbook_is_read_as_it_is_shown(suffix):
    book = read_book(FILES / f"formats.{suffix}")
    expected = {
        "percent": [(1, 10, 1.2), (2, 20.345, 1.5), (4, 30, 1.1)],
        "units": grid([30, 120], [1, 2], [1, 0.5, 2, 1]),
        "durations": [(0.5, 1), (2, 2), (30, 3)],
        "dates": [(0, 1), (12, 2), (54, 3)],
        "clock": [(0, 1), (20, 2), (50, 3)],
        "merged": grid([28, 90], [1, 3], [1, 0.5, 2, 1]),
    }
    assert {sheet: rows(sd.read_data(book, sheet=sheet)) for sheet in expected} == expected
    with raises("not-a-number", match="row 3.*#DIV/0!"):
        sd.read_data(book, sheet="error")


@pytest.mark.parametrize(
    ("cells", "options", "unit", "times"),
    [
        ("Date,Time,u|13/02/2024,23:50:00,1|14/02/2024,00:10:00,2", {}, "min", [0, 20]),
        ("Date,Time,u|02/13/2024,11:50 PM,1|02/14/2024,12:10 AM,2",
         {"start": "23:30"}, "min", [20, 40]),
        ("Datum;Uhrzeit;u|01.02.2024;08:00;1,5|02.02.2024;09:30;2", {}, "h", [0, 25.5]),
        ("When,u|28 Feb 2024,1|Mar 20 2024,2", {"start": "2024-02-27"}, "d", [1, 22]),
        ("Date,u|01/02/2024,1|01/03/2024,2", {"dayfirst": True}, "d", [0, 29]),
        ("Date,u|01/02/2024,1|01/03/2024,2", {"dayfirst": False}, "h", [0, 24]),
        ("t,u|2024-03-31T01:30+01:00,1|2024-03-31T03:30+02:00,2", {}, "min", [0, 60]),
        ("Time,u|23:50:00,1|00:10:00,2|01:00:00,3", {"window": ("0:05", None)}, "min", [20, 70]),
        ("Time,u|10:00,1|10:10,2|10:30,3",
         {"window": ("10:10", None), "start": "10:10"}, "min", [0, 20]),
        ("Time,u|1:00,1|2:00,2", {"start": "0:00"}, "min", [60, 120]),
        ("Time (mm:ss),u|1:00,1|40:30,2", {}, "min", [1, 40.5]),
        ("Date,u|45352.5,1|45382,2", {}, "d", [0, 29.5]),
        ("Date,u|45352.5,1|45382,2", {"start": 45352}, "", [0.5, 30]),
        ("Timestamp,u|1709287200,1|1709287260,2", {}, "s", [0, 60]),
        ("x,2024-01-01,2024-03-01|1,3,4", {"start": "2023-12-31"}, "d", [1, 61]),
        ("Gel,Date,u|A,2024-01-01,1|A,2024-02-01,2|B,2024-03-01,1|B,2024-04-01,2",
         {"group": "B"}, "d", [0, 31]),
    ],
)  # fmt: skip
def test_dates_and_clock_times_become_elapsed_time(cells, options, unit, times):
    data = read(cells, **options)
    assert (data.t.tolist(), data.attrs["units"]["t"]) == (times, unit)
    is_duration = "mm:ss" in cells
    warnings = codes(data.attrs["remarks"], "warning")
    assert ("clock-origin" in warnings) == ("start" not in options and not is_duration)


def test_times_that_are_open_to_doubt():
    assert question("Date,u|01/02/2024,1|01/03/2024,2").argument == "dayfirst"
    assert question("Time,u|1:00,1|2:00,2").options == ("1:00", "0:00")
    assert "hours-assumed" in codes(read("Time,u|0:30,1|2:00,2").attrs["remarks"], "warning")
    with raises("clock-goes-back", match="row 4"):
        read("Time,u|10:00,1|14:00,2|9:00,3")
    with raises("invalid-argument", match="^start"):
        read("t,u|1,1|2,2", start="10:00")
    late = "t,u|" + "|".join(f"{150 + k},{k}" for k in range(12))
    assert remark(read(late).attrs["remarks"], "time-origin").details["first"] == 150


@pytest.mark.parametrize(
    ("text", "argument"),
    [
        ("Time,Mass,Position|0,1,100|1,2,100|2,3,100", "x"),
        ("Time,Position,Mass|0,1,5|0,2,6|1,1,7|1,2,8", "x"),
        ("Time (s),Z (um),Mean|0,5,1|1,5.2,2|2,5.1,3", "x"),
        ("Time (s),Immersion depth (mm),Mass|0,5,1|1,5,2|2,5,3", "x"),
        ("Time (s),Depth (nm),C|30,0,45|60,5,44|90,10,40", "t"),
        ("Distance,Count time (s),MgO|0,30,45|5,30,44|10,30,40", "t"),
        ("Time (s),R,Mass|0,5,1|1,5.1,2|2,5,3", "u"),
        ("Time (h),Mass,|1,1,25|2,2,25.1|3,3,25", "u"),
        ("Layer,1 d,2 d|0-5,2.1,3|5-10,1.5,2", "x"),
        ("t,u|1,1|2,2||1,2|2,4", "group"),
        ("t,u|Control|1,1|2,2|Treated|3,3|4,4", "group"),
        ("2 mm beads|t,u|1,1|2,2||5 mm beads|t,u|1,3|2,4", "group"),
        ("Channel,t,u|1,1,1|2,1.01,5|1,2,2|2,2.01,6", "group"),
        ("T = 25|x,u|1,1|2,2||T = 37|x,u|1,3|2,4", "t"),
        ("Time,Gel A,Time,Gel B|1,1,1,2|2,2,3,4", "block"),
    ],
)
def test_a_header_alone_gives_no_role(text, argument):
    assert question(text).argument == argument


@pytest.mark.parametrize(
    "text",
    [
        "Layer (cm),1 d|0-5,2|5 to 10,1",
        "Depth,1 d|0–5 cm,2|50 - 100 mm,1",
        "Depth from (cm),Depth to (cm),1 d|0,5,2|5,10,1",
        "Top (cm),Bottom (mm),1 d|0,50,2|5,100,1",
    ],
)
def test_a_layer_is_at_its_midpoint(text):
    data = read(text)
    assert (rows(data), data.attrs["units"]["x"]) == ([(1, 2.5, 2), (1, 7.5, 1)], "cm")
    assert "midpoints" in remark(data.attrs["remarks"], "roles")


@pytest.mark.parametrize(
    "headers", ["Depth 1 h,C 1 h,Depth 4 h,C 4 h", "x_1h,c_1h,x_4h,c_4h", "Title|x,1 h,x,4 h"]
)
def test_each_profile_has_its_own_positions(headers):
    assert rows(read(f"{headers}|0.1,0.9,0.3,0.95|0.5,0.4,1.5,0.7|1,0.1,3,0.4")) == PAIRS


def test_series_are_never_pooled_in_silence():
    for body in "5,1,1|5,2,2|7,1,3|7,2,4", "5,1,1|7,1,3|5,2,2|7,2,4", "5,1,1|,2,2|7,1,3|,2,4":
        assert question(f"pH,t,u|{body}", u="u").options == ("5", "7")
        assert rows(read(f"pH,t,u|{body}", group=7)) == [(1, 3), (2, 4)]
    unlabelled = "t,u|1,1|2,2|1,3|2,4"
    assert "row 4" in remark(read(unlabelled).attrs["remarks"], "series-pooled")
    assert codes(read(unlabelled, group=False).attrs["remarks"]) == ["roles"]


def test_a_row_of_numbers_is_never_skipped_in_silence():
    assert rows(read("u,t,Comment|3,1,bubble|4,2|5,3|6,4||7,5,late")) == [
        (k, k + 2) for k in range(1, 6)
    ]
    assert codes(read("t,u|1,1|2,2|Paused|3,3").attrs["remarks"], "warning") == ["notes-skipped"]
    assert "Row 4" in remark(read("t,u|1,3|2,4|overnight,9").attrs["remarks"], "footer-skipped")
    assert codes(read("t,u|1,3|2,4|Mean,3.5").attrs["remarks"], "warning") == []


@pytest.mark.parametrize(
    ("value", "header", "sigma"),
    [
        ("Fo", "Fo 2σ", 0.5), ("Fo", "± 2 SE", 0.5), ("Fo", "Error (2 sigma)", 0.5),
        ("Fo", "Fo_2SD", 0.5), ("CO2", "CO2 SD", 1), ("Gel 2", "Gel 2 SD", 1), ("2 s", "SD 2 s", 1),
    ],
)  # fmt: skip
def test_only_a_multiple_of_sigma_is_divided(value, header, sigma):
    options = {} if value == "2 s" else {"t": 1}
    assert read(f"x,{value},{header}|1,3,1|2,4,1", **options).sigma.tolist() == [sigma] * 2


def test_the_header_of_the_values_may_settle_the_block():
    assert rows(read("Time,Gel A,Time,Gel B|1,1,1,2|2,2,3,4", u="Gel B")) == [(1, 2), (3, 4)]
    assert rows(read("t (min),u,t (h),pH|60,1,1,7|120,2,2,7", t="t (h)")) == [(1, 1), (2, 2)]


def test_a_cell_is_left_out_and_a_column_ignored():
    assert rows(read("x,1 h,2 h|1,3,5|2,4,6", skip=["C2"])) == [(1, 1, 3), (1, 2, 4), (2, 2, 6)]
    assert rows(sd.read_data(FILES / "pairs.csv", skip="d3")) == PAIRS[:4] + PAIRS[5:]
    assert list(read("t,x,y,u|1,0,0,3|1,1,1,4", ignore="y")) == ["t", "x", "u"]
    with raises("invalid-argument", match="^skip"):
        read("t,u|1,3|2,4", skip="F2")


def test_masks_and_dates_in_memory():
    masked = np.ma.masked_greater([3, 99, 5], 9)
    assert rows(sd.read_data({"t": [1, 2, 3], "u": masked})) == [(1, 3), (3, 5)]
    frame = pd.DataFrame({"t": pd.to_timedelta([1, 30], "h"), "u": [3, 4]})
    assert rows(sd.read_data(frame)) == [(1, 3), (30, 4)]


def test_small_faults_of_headers():
    assert "No column is left" in str(question("Time (h)|1|2|3"))
    assert read("x,30 min,2 h|mm,min,h|1,2,3|2,3,4").attrs["units"] == {
        "t": "min",
        "x": "mm",
        "u": "",
    }
    assert rows(read("Time (h),1,2,4|Release,10,20,30")) == RELEASE


def test_a_valve_does_not_move_the_fit_which_says_what_it_took():
    line = Line(0.5, 0.2, u0=1, right=(1, 0, 0))
    data = noisy(means(line, np.geomspace(0.01, 10, 15)), 0.002, 0)
    table = pd.DataFrame({"Time [min]": data.t, "Mass [mg]": data.u, "Valve Position [%]": 0.9})
    problem = sd.Problem(0.7, u0=1, boundary={"right": sd.Dirichlet(0)})
    fit = sd.fit(problem, io.StringIO(table.to_csv(index=False)), measured="mean")
    assert fit.values["alpha"] == pytest.approx(0.5, abs=0.02)
    assert remark(fit, "roles") == "Took 'Time [min]' for the time and 'Mass [mg]' for the values."
