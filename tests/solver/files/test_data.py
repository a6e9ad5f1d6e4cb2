"""`read_data` on each layout in which experimenters keep their measurements."""

import pickle

import numpy as np
import pandas as pd
import pytest

from subdiffusion.files.data import read_data
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError
from tests.remarks import codes, raises
from tests.solver.files import examples
from tests.solver.files.examples import WIDE, as_file


def read(text, **options):
    return read_data(as_file(text), **options)


def rows(data):
    return [tuple(row) for row in data.round(12).to_numpy().tolist()]


def unclear_error(text, **options):
    with pytest.raises(UnclearError) as caught:
        read(text, **options)
    return caught.value


PROFILES = [(1, 0.5, 3), (1, 1.5, 4), (2, 0.5, 5), (2, 1.5, 6)]


@pytest.mark.parametrize(
    "headers",
    examples.HEADERS_WITH_TIMES,
)
def test_profiles_with_the_times_in_the_headers(headers):
    data = read(headers + WIDE)
    assert list(data) == ["t", "x", "u"]
    assert rows(data) == PROFILES


@pytest.mark.parametrize(
    ("text", "options"),
    examples.LONG_TABLES_AND_HISTORIES,
)
def test_long_tables_and_histories_at_points(text, options):
    assert sorted(rows(read(text, **options))) == PROFILES


@pytest.mark.parametrize(
    "headers",
    ["t,y", "time(h),Retention(Dm-2)", "Hours,Release (%)", "t/s,Mt/Minf", "Dauer [min],m (mg)",
     "time_s,drawdown (m)", "Time,Mass|min,mg"],
)  # fmt: skip
def test_a_total_against_time(headers):
    data = read(headers + "|1,3|2,5")
    assert (list(data), rows(data)) == (["t", "u"], [(1, 3), (2, 5)])


def test_units_label_the_plots_and_rows_are_kept():
    data = read("Sample 7||Depth(µm),2.5h(at.%),6h(at.%)|0.1,9,9|0.1,3,||0.5,n.d.,2", skip=4)
    assert rows(data) == [(2.5, 0.1, 3), (6, 0.5, 2)]
    assert data.index.tolist() == [5, 7]
    assert data.attrs["units"] == {"t": "h", "x": "µm", "u": "at.%"}
    assert data.attrs["labels"] == {"t": "t (h)", "x": "Depth (µm)", "u": "u (at.%)"}
    assert codes(data.attrs["remarks"]) == ["roles", "gaps-left-out", "gaps-left-out"]
    assert "'2.5h(at.%)'" in (first := data.attrs["remarks"][1]) and "rows 7." in first


def test_mixed_units_are_converted_or_rejected():
    for text in "x,30 min,2 h|1,3,5", "x,2 h,30 min|1,5,3":
        assert rows(read(text)) == [(30, 1, 3), (120, 1, 5)]
    data = read("x,1 h (mM),2 h (µmol/L)|0.5,3,5000|1.5,4,6000")
    assert (rows(data), data.attrs["units"]["u"]) == (PROFILES, "mM")
    assert rows(read("t,m (g),sd (mg)|1,3,20|2,4,30")) == [(1, 3, 0.02), (2, 4, 0.03)]
    for headers in "x,1 h (mM),2 h (%)", "x,t=1 h,t=2", "x,1 h (mM),2 h (mm)", "t,m (g),sd (%)":
        with raises("incompatible-units"):
            read(headers + WIDE)


@pytest.mark.parametrize(
    "text",
    examples.WITH_UNCERTAINTIES,
)
def test_uncertainties(text):
    assert rows(read(text)) == [(*row, (k + 1) / 10) for k, row in enumerate(PROFILES)]
    assert rows(read(text, sigma=False)) == PROFILES
    assert rows(read(text, sigma=2)) == [(*row, 2) for row in PROFILES]


def test_an_uncertainty_stays_with_its_own_column():
    text = "t,Na,Na sd,K|1,3,0.1,7|2,4,0.2,8"
    assert list(read(text, u="Na")) == ["t", "u", "sigma"]
    assert list(read(text, u="K")) == ["t", "u"]
    assert rows(read("t,u,sd|0,0,0|1,3,0.1")) == [(1, 3, 0.1)]


@pytest.mark.parametrize(
    ("text", "options"),
    examples.REPLICATES,
)
def test_replicates(text, options):
    assert sorted(rows(read(text, **options))) == [(1, 3), (1, 4), (2, 5), (2, 6)]


@pytest.mark.parametrize(
    ("text", "argument"),
    examples.AMBIGUOUS,
)
def test_it_asks_and_does_not_guess(text, argument):
    error = pickle.loads(pickle.dumps(unclear_error(text)))
    assert (error.argument, error.code) == (argument, f"unclear-{argument}")
    assert error.options
    assert all(repr(option) in str(error) for option in error.options)


def test_the_arguments_settle_what_is_unclear():
    assert rows(read("0.1 3|0.2 4", t="column 1")) == [(0.1, 3), (0.2, 4)]
    couple = read("X,dis|0.1,0|0.2,50", t="100 h", x="dis")
    assert (rows(couple), couple.attrs["units"]["t"]) == ([(100, 0, 0.1), (100, 50, 0.2)], "h")
    assert read("t,1,2|1,3,4|2,5,6", x="titles").x.tolist() == [1, 1, 2, 2]
    doses = "Dose,t,u|5 mM,1,3|9 mM,1,4|5 mM,2,5|9 mM,2,6"
    assert unclear_error(doses, u="u").options == ("5 mM", "9 mM")
    assert rows(read(doses, group="9 mM")) == [(1, 4), (2, 6)]
    assert rows(read("Sample,t,u|1,1,3|2,1,4|1,2,5|2,2,6", group=2)) == [(1, 4), (2, 6)]
    assert unclear_error("t,u|1,3|2,4", u="mass").options == ("t", "u")


def test_a_window_and_a_start():
    log = "Time[min],Mass[mg],RH[%]|-1,ERR,0|150,7,30|151,8,31|152,9,30|200,7,0"
    data = read(log, u="mass", window=(150, 152), start=150)
    assert rows(data) == [(0, 7), (1, 8), (2, 9)]
    assert codes(data.attrs["remarks"]) == ["roles", "unused-columns"]
    assert "'RH[%]'" in data.attrs["remarks"][1]
    data = read(log, u="mass", window=(151, None))
    assert data.t.tolist() == [151, 152, 200]
    assert codes(data.attrs["remarks"], "warning") == ["time-origin"]


def test_sheets_and_groups(tmp_path):
    frame = pd.DataFrame(
        {
            "Sample": [1, 2, 3, 4],
            "Solute": ["Urea", "Urea", "Salt", "Salt"],
            "Diameter (cm)": [4, 4, 5, 5],
            "Time (hours)": [1, 2, 1, 2],
            "Bath Concentration (mM)": [3, 4, 5, 6],
        }
    )
    with pd.ExcelWriter(tmp_path / "gel.xlsx") as writer:
        for name in "Raw", "Tidy":
            frame.to_excel(writer, sheet_name=name, index=False, startrow=2)
    book = read_book(tmp_path / "gel.xlsx")
    with raises("unclear-group", UnclearError) as caught:
        read_data(book, sheet="Raw", u="Bath Concentration")
    assert caught.value.options == ("Urea", "Salt")
    with raises("unclear-sheet", UnclearError) as caught:
        read_data(book)
    assert caught.value.options == ("Raw", "Tidy")
    for sheet, group in (1, "salt"), ("raw", {"Diameter": 5}):
        data = read_data(book, sheet=sheet, group=group)
        assert (rows(data), data.index.tolist()) == ([(1, 5), (2, 6)], [6, 7])
    assert len(read_data(book, sheet=0, group=False, u="Bath Concentration")) == 4
    with raises("unclear-group", UnclearError, match="'Urea', 'Salt'"):
        read_data(book, sheet=0, group="Sugar")


def test_frames_and_arrays():
    data = read("x,1 h,2 h" + WIDE)
    again = read_data(data)
    assert (rows(again), again.index.tolist()) == (PROFILES, [2, 3, 2, 3])
    assert rows(read_data(data.pivot(index="x", columns="t", values="u"))) == PROFILES
    grid = read_data({"t": [1, 2, 3], "x": [0.5, 1.5], "c": np.arange(3, 9).reshape(3, 2).T})
    assert sorted(rows(grid))[:4] == PROFILES
    assert list(read("t,x,y,u|1,0,0,3|1,0,1,4")) == ["t", "x", "y", "u"]


@pytest.mark.parametrize(
    ("text", "options", "code", "pattern"),
    examples.BAD_MEASUREMENTS,
)
def test_a_message_names_the_row_or_the_argument(text, options, code, pattern):
    with raises(code, match=pattern):
        read(text, **options)


@pytest.mark.parametrize("seed", range(20))
def test_random_profiles_in_random_dialects(seed):
    random = np.random.default_rng(seed)
    t, x = (np.cumsum(random.integers(1, 99, random.integers(2, 8))) / 8 for _ in "tx")
    u = random.normal(size=(len(t), len(x))) * 10.0 ** random.integers(-20, 20)
    separator, decimal = [",.", ";,", "\t,", "\t.", " .", ";."][seed % 6]
    frame = pd.DataFrame({"Depth[mm]": x} | {f"{at}h": row for at, row in zip(t, u, strict=True)})
    text = "A caption\n\n" * (seed % 2) + frame.to_csv(sep=separator, decimal=decimal, index=False)
    data = read_data(text.encode(random.choice(["utf-8-sig", "utf-16"])))
    expected = np.column_stack([np.repeat(t, len(x)), np.tile(x, len(t)), u.ravel()])
    np.testing.assert_array_equal(data, expected)


@pytest.mark.parametrize(
    ("headers", "labels"),
    [
        ("t (10^3 s),x (1e-6 m),D (m2 s-1)", ["t (10^3 s)", "x (1e-6 m)", "D (m2 s-1)"]),
        ("t_h,x_mm,uptake (g/cm2 h)", ["t (h)", "x (mm)", "uptake (g/cm2 h)"]),
        ("x（mm）,t=1 (s),t=2 (s)", ["t (s)", "x (mm)", "u"]),
        ("x,Cl at 1 d (%),Cl at 2 d (%)", ["t (d)", "x", "Cl (%)"]),
    ],
)
def test_a_number_in_a_unit_is_no_time_or_position(headers, labels):
    assert list(read(headers + WIDE).attrs["labels"].values()) == labels


def test_a_long_log_is_read_like_a_short_one():
    log = "t,u|" + "|".join(f"{k},{k / 8}" for k in range(2000))
    assert rows(read(log)) == [(k, k / 8) for k in range(2000)]
    with raises("not-a-number", match="row 2002"):
        read(log + "|2000,ERR")


@pytest.mark.parametrize("cells", ["2 h,5|30 min,4", "30 min,4|2 h,5"])
def test_the_unit_of_mixed_cells_does_not_depend_on_their_order(cells):
    data = read(f"t,u|{cells}")
    assert sorted(rows(data)) == [(30, 4), (120, 5)]
    assert codes(data.attrs["remarks"]) == ["roles", "units-converted"]
    assert "'t (min)'" in data.attrs["remarks"][1]


@pytest.mark.parametrize(
    ("headers", "times"),
    [
        ("x,1/2 h,2 h", [0.5, 2]),
        ("x,t = 1/8 h,t = 1½ h", [0.125, 1.5]),
        ("x,c at ¼ h,c at 1 1/2 h", [0.25, 1.5]),
        ("x,1h30,2 h 5 min", [90, 125]),
        ("x,6 months,1 year", [6, 12]),
        ("x,1 d 6 h,2 d 6 h", [30, 54]),
        ("x,1 min 30 s,1 h 2 min 30 s", [90, 3750]),
        ("x,t=1/16,t=3/16", [0.0625, 0.1875]),
        ("x,t=1×10^3 s,t=2.5 x 10^3 s", [1000, 2500]),
        ("x,t=10⁻¹ s,10^2 s", [0.1, 100]),
    ],
)
def test_fractions_powers_and_compound_times_in_headers(headers, times):
    assert read(headers + WIDE).t.unique().tolist() == times


@pytest.mark.parametrize("header", ["√t", "Time^0.5", "time**0.5", "time½", "1/time", "√Time (h)"])
def test_a_function_of_the_time_is_not_the_time(header):
    assert unclear_error(f"{header},uptake|1,2|2,4|3,5").argument == "t"


@pytest.mark.parametrize(
    "headers",
    examples.HEADERS_WITHOUT_CLEAR_NUMBERS,
)
def test_a_part_of_a_number_in_a_header_is_not_taken_for_it(headers):
    with raises("header-without-number"):
        read(headers + WIDE)


def test_an_uncertainty_in_percent_goes_with_values_in_percent():
    assert rows(read("t,% Release,% SD|1,2,5|2,4,6")) == [(1, 2, 5), (2, 4, 6)]


def test_a_date_is_no_fraction_and_a_power_of_ten_no_position():
    unclear_error("x,3/15,3/22" + WIDE)
    data = read("t,Depth/10^-3 m,u" + WIDE)
    assert rows(data) == [(0.5, 3, 5), (1.5, 4, 6)] and data.attrs["units"]["x"] == "10^-3 m"


def test_a_mark_in_a_header_is_read_like_one_in_a_cell():
    german = "x;1.000 s;10.000 s|1;2,5;3,5|2;4,1;5,5"
    assert unclear_error(german).argument == "decimal"
    assert read(german, decimal=",").t.unique().tolist() == [1000, 10000]
    assert read("x;1,125 h;2 h|1;2,5;3,5|2;4,1;5,5").t.unique().tolist() == [1.125, 2]


def test_a_whole_factor_between_units_is_exact():
    assert read("t,x=1 mm,x=500 um" + WIDE).x.max() == 1000
