"""Measurements in each shape that experimenters keep them in."""

import pickle

import numpy as np
import pandas as pd
import pytest

from subdiffusion.files.data import read_data
from subdiffusion.files.groups import groups_of
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError


def read(text, **options):
    return read_data(text.replace("|", "\n").encode(), **options)


def rows(data):
    return [tuple(row) for row in data.round(12).to_numpy().tolist()]


def asked(text, **options):
    with pytest.raises(UnclearError) as caught:
        read(text, **options)
    return caught.value


PROFILES = [(1, 0.5, 3), (1, 1.5, 4), (2, 0.5, 5), (2, 1.5, 6)]
WIDE = "|0.5,3,5|1.5,4,6"


@pytest.mark.parametrize(
    "titles",
    [
        "Depth(µm),1h(at.%),2h(at.%)",
        "x,t=1,t=2",
        "X [mm],T = 1 H,T = 2 H",
        "position,c(t=1),c(t=2)",
        'x,"u(x, t=1.0)","u(x, t=2e0)"',
        "z_mm,c_1min,c_2min",
        "r,Day 1,Day 2",
        "distance / cm,Cl after 1 d [%],Cl after 2 d [%]",
        "x,C (1 h),C (2 h)",
        "x,C-1h,C-2h",
        "x,1 ms,0.002 s",
        "x,1,2",
        "x,1,2|mm,h,h",
        "x,1 h,2 h|mm,mM,mM",
        ",Time,|depth,1,2",
    ],
)
def test_profiles_with_the_times_in_the_titles(titles):
    data = read(titles + WIDE)
    assert list(data) == ["t", "x", "u"]
    assert rows(data) == PROFILES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,x,u|1,0.5,3|1,1.5,4|2,0.5,5|2,1.5,6", {}),
        ("No.,Cl,Depth in mm,ElapsedTime|1,3,0.5,1|2,4,1.5,1|3,5,0.5,2|4,6,1.5,2", {}),
        ("time,T,z,c|1,20,0.5,3|1,21,1.5,4|2,20,0.5,5|2,22,1.5,6", {}),
        ("sensor,t,x,u|A,1,0.5,3|B,1,1.5,4|A,2,0.5,5|B,2,1.5,6", {}),
        ("t,x,u|1 h,0.5 mm,3|60 min,1500 µm,4|2 h,0.5 mm,5|2h,1.5mm,6", {}),
        ("time,x=0.5,x=1.5|1,3,4|2,5,6", {}),
        ("Time (s),Probe 0.5 mm,Probe 0.15 cm|1,3,4|2,5,6", {}),
        ("t,0.5,1.5|1,3,4|2,5,6", {}),
        ("t,A,B|1,3,4|2,5,6", {"u": ["A", "B"], "x": [0.5, 1.5]}),
        ("x,2 h,1 h|0.5,5,3|1.5,6,4", {}),
        (",1,2" + WIDE, {"x": "column 1"}),
        ("a,b,c" + WIDE, {"x": "a", "u": ["b", "c"], "t": [1, 2]}),
    ],
)
def test_long_tables_and_histories_at_points(text, options):
    assert sorted(rows(read(text, **options))) == PROFILES


@pytest.mark.parametrize(
    "titles",
    ["t,y", "time(h),Retention(Dm-2)", "Hours,Release (%)", "t/s,Mt/Minf", "Dauer [min],m (mg)",
     "time_s,drawdown (m)", "Time,Mass|min,mg"],
)  # fmt: skip
def test_a_total_against_time(titles):
    data = read(titles + "|1,3|2,5")
    assert (list(data), rows(data)) == (["t", "u"], [(1, 3), (2, 5)])


def test_units_label_the_plots_and_rows_are_kept():
    data = read("Sample 7||Depth(µm),2.5h(at.%),6h(at.%)|0.1,9,9|0.1,3,||0.5,n.d.,2", skip=4)
    assert rows(data) == [(2.5, 0.1, 3), (6, 0.5, 2)]
    assert data.index.tolist() == [5, 7]
    assert data.attrs["units"] == {"t": "h", "x": "µm", "u": "at.%"}
    assert data.attrs["labels"] == {"t": "t (h)", "x": "Depth (µm)", "u": "u (at.%)"}
    assert "Gaps in '2.5h(at.%)' were left out, in rows 7." in data.attrs["remarks"]


def test_mixed_units_are_converted_or_refused():
    for text in "x,30 min,2 h|1,3,5", "x,2 h,30 min|1,5,3":
        assert rows(read(text)) == [(30, 1, 3), (120, 1, 5)]
    data = read("x,1 h (mM),2 h (µmol/L)|0.5,3,5000|1.5,4,6000")
    assert (rows(data), data.attrs["units"]["u"]) == (PROFILES, "mM")
    assert rows(read("t,m (g),sd (mg)|1,3,20|2,4,30")) == [(1, 3, 0.02), (2, 4, 0.03)]
    for titles in "x,1 h (mM),2 h (%)", "x,t=1 h,t=2", "x,1 h (mM),2 h (mm)", "t,m (g),sd (%)":
        with pytest.raises(ValueError, match="mix units"):
            read(titles + WIDE)


@pytest.mark.parametrize(
    "text",
    [
        "x,1 h,SD,2 h,SD|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
        "x,1 h,2 h,σ 2 h,σ 1 h|0.5,3,5,0.3,0.1|1.5,4,6,0.4,0.2",
        ",1 h,,2 h,|x,mean,sd,mean,sd|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
        "x,1 h,,2 h,|,mean,sd,mean,sd|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
        "t,x,x err,u,±|1,0.5,9,3,0.1|1,1.5,9,4,0.2|2,0.5,9,5,0.3|2,1.5,9,6,0.4",
        "t,x,Cl_std,Cl|1,0.5,0.1,3|1,1.5,0.2,4|2,0.5,0.3,5|2,1.5,0.4,6",
    ],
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
    [
        ("t,Rep 1,Rep 2|1,3,4|2,5,6", {}),
        ("t,mass run A (g),mass run B (g)|1,3,4|2,5,6", {}),
        ("t,A,B|1,3,4|2,5,6", {"u": ["a", "b"]}),
        ("t,1,2|1,3,4|2,5,6", {"x": False}),
        ("replicate,t,u|1,1,3|2,1,4|1,2,5|2,2,6", {}),
        ("Run,t,u|A,1,3|B,1,4|A,2,5|B,2,6", {}),
    ],
)
def test_replicates(text, options):
    assert sorted(rows(read(text, **options))) == [(1, 3), (1, 4), (2, 5), (2, 6)]


@pytest.mark.parametrize(
    ("text", "argument"),
    [
        ("0.1 3|0.2 4", "t"),
        ("x,u|0,3|1,4", "t"),
        ("sqrt(time),u|0,3|1,4", "t"),
        ("T (K),u|290,3|300,4", "t"),
        ("Time (s^0.5),u|0,3|1,4", "t"),
        ("t (h),t (min),u|1,60,3|2,120,4", "t"),
        ("a,1,2" + WIDE, "t"),
        ("X,dis|0.1,0|0.2,50", "x"),
        ("t,radius,u|1,2,3|2,2,4", "x"),
        ("t,1,2|1,3,4|2,5,6", "x"),
        ("a,1 h,2 h" + WIDE, "x"),
        ("t,A,B|1,3,4|2,5,6", "u"),
        ("t,10 mM,20 mM|1,3,4|2,5,6", "u"),
        ("x,Na 1 h,K 1 h" + WIDE, "u"),
        ("t,place,u|1,0,3|1,1,4|2,0,5|2,1,6", "u"),
        ("t,Release,Temperature|1,<LOD,20|2,<LOD,21|3,4,22", "u"),
        ("x,1 h,sd,2 h|0.5,3,1,5|1.5,4,1,6", "sigma"),
        ("Gel,t,u|A,1,3|B,1,4|A,2,5|B,2,6", "group"),
        ("Sample,t,u|1,1,3|2,1,4|1,2,5|2,2,6", "group"),
        ("t,Release from 2 mm beads|1,3|2,4", "x"),
    ],
)
def test_it_asks_and_does_not_guess(text, argument):
    error = pickle.loads(pickle.dumps(asked(text)))
    assert error.argument == argument
    assert error.options
    assert all(repr(option) in str(error) for option in error.options)


def test_the_answers_are_taken():
    assert rows(read("0.1 3|0.2 4", t="column 1")) == [(0.1, 3), (0.2, 4)]
    couple = read("X,dis|0.1,0|0.2,50", t="100 h", x="dis")
    assert (rows(couple), couple.attrs["units"]["t"]) == ([(100, 0, 0.1), (100, 50, 0.2)], "h")
    assert read("t,1,2|1,3,4|2,5,6", x="titles").x.tolist() == [1, 1, 2, 2]
    doses = "Dose,t,u|5 mM,1,3|9 mM,1,4|5 mM,2,5|9 mM,2,6"
    assert asked(doses, u="u").options == ("5 mM", "9 mM")
    assert rows(read(doses, group="9 mM")) == [(1, 4), (2, 6)]
    assert rows(read("Sample,t,u|1,1,3|2,1,4|1,2,5|2,2,6", group=2)) == [(1, 4), (2, 6)]
    assert asked("t,u|1,3|2,4", u="mass").options == ("t", "u")


def test_a_window_and_a_start():
    log = "Time[min],Mass[mg],RH[%]|-1,ERR,0|150,7,30|151,8,31|152,9,30|200,7,0"
    data = read(log, u="mass", window=(150, 152), start=150)
    assert rows(data) == [(0, 7), (1, 8), (2, 9)]
    assert data.attrs["remarks"] == ("These columns were not used: 'RH[%]'.",)
    data = read(log, u="mass", window=(151, None))
    assert data.t.tolist() == [151, 152, 200]
    assert "give that as start" in data.attrs["remarks"][0]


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
    assert groups_of(book.sheets["Raw"]) == {"Solute": ("Urea", "Salt")}
    with pytest.raises(UnclearError, match="several sheets") as caught:
        read_data(book)
    assert caught.value.options == ("Raw", "Tidy")
    for sheet, group in (1, "salt"), ("raw", {"Diameter": 5}):
        data = read_data(book, sheet=sheet, group=group)
        assert (rows(data), data.index.tolist()) == ([(1, 5), (2, 6)], [6, 7])
    assert len(read_data(book, sheet=0, group=False, u="Bath Concentration")) == 4
    with pytest.raises(UnclearError, match="'Urea', 'Salt'"):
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
    ("text", "options", "reason"),
    [
        ("t,u|1,3|-2,4", {}, "row 3, the column 't' has the negative time -2"),
        ("x,t=-1,t=2" + WIDE, {}, "'t=-1' has the negative time"),
        ("t,u|1,3||2,<LOD|3,4", {}, "row 4, the column 'u' has '<LOD'"),
        ("t,u|0:10,3|0:20,4", {}, "row 2, the column 't' has '0:10'"),
        ("t,u|1 h,3|2,4", {}, "row 2, the column 't' has '1 h'"),
        ("x,1 h,2 h|0.5,3,low|1.5,4,low", {}, "row 2, the column '2 h' has 'low'"),
        ("t,x,u|1,0,3|,1,4", {}, "row 3, the column 't' is empty"),
        ("t,u|1,3|2,4|Mean,3.5", {}, "row 4"),
        ("t,u,sd|1,3,0|2,4,1", {}, "row 2, the column 'sd' has no positive uncertainty"),
        ("Gel,t,u|A,1,3|,2,4|B,1,5|,2,6", {"group": "A"}, "row 3, the column 'Gel' is empty"),
        ("t,u|1,3|2,4", {"window": (5, 6)}, "no values"),
        ("t,u|1,3|2,4", {"window": (2, 1)}, "window must be"),
        ("t,u|1,3|2,4", {"skip": [9]}, "skip must be rows of data, from 2 to 3"),
        ("t,u|1,3|2,4", {"t": "u", "u": "u"}, "two roles"),
        ("t,u|1,3|2,4", {"sigma": -1}, "sigma must be"),
    ],
)
def test_a_message_names_the_row_or_the_argument(text, options, reason):
    with pytest.raises(ValueError, match=reason):
        read(text, **options)


@pytest.mark.parametrize("seed", range(20))
def test_random_profiles_in_random_dialects(seed):
    random = np.random.default_rng(seed)
    t, x = (np.cumsum(random.integers(1, 99, random.integers(2, 8))) / 8 for _ in "tx")
    u = random.normal(size=(len(t), len(x))) * 10.0 ** random.integers(-20, 20)
    separator, decimal = [",.", ";,", "\t,", "\t.", " .", ";."][seed % 6]
    frame = pd.DataFrame({"Depth[mm]": x} | {f"{at}h": row for at, row in zip(t, u, strict=True)})
    text = "A title\n\n" * (seed % 2) + frame.to_csv(sep=separator, decimal=decimal, index=False)
    data = read_data(text.encode(random.choice(["utf-8-sig", "utf-16"])))
    expected = np.column_stack([np.repeat(t, len(x)), np.tile(x, len(t)), u.ravel()])
    np.testing.assert_array_equal(data, expected)


@pytest.mark.parametrize(
    ("titles", "labels"),
    [
        ("t (10^3 s),x (1e-6 m),D (m2 s-1)", ["t (10^3 s)", "x (1e-6 m)", "D (m2 s-1)"]),
        ("t_h,x_mm,uptake (g/cm2 h)", ["t (h)", "x (mm)", "uptake (g/cm2 h)"]),
        ("x（mm）,t=1 (s),t=2 (s)", ["t (s)", "x (mm)", "u"]),
        ("x,Cl at 1 d (%),Cl at 2 d (%)", ["t (d)", "x", "Cl (%)"]),
    ],
)
def test_a_number_in_a_unit_is_no_time_or_position(titles, labels):
    assert list(read(titles + WIDE).attrs["labels"].values()) == labels


def test_a_long_log_is_read_like_a_short_one():
    log = "t,u|" + "|".join(f"{k},{k / 8}" for k in range(2000))
    assert rows(read(log)) == [(k, k / 8) for k in range(2000)]
    with pytest.raises(ValueError, match="row 2002"):
        read(log + "|2000,ERR")


@pytest.mark.parametrize("cells", ["2 h,5|30 min,4", "30 min,4|2 h,5"])
def test_the_unit_of_mixed_cells_does_not_depend_on_their_order(cells):
    data = read(f"t,u|{cells}")
    assert sorted(rows(data)) == [(30, 4), (120, 5)]
    assert data.attrs["remarks"] == ("Cells in other units were converted, in 't (min)'.",)


@pytest.mark.parametrize(
    ("titles", "times"),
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
def test_times_in_titles_as_they_are_spoken(titles, times):
    assert read(titles + WIDE).t.unique().tolist() == times


@pytest.mark.parametrize("title", ["√t", "Time^0.5", "time**0.5", "time½", "1/time", "√Time (h)"])
def test_a_function_of_the_time_is_not_the_time(title):
    assert asked(f"{title},uptake|1,2|2,4|3,5").argument == "t"


@pytest.mark.parametrize(
    "titles",
    [
        "x,t=1:30,t=2:30",
        "x,Day 1 6h,Day 2 6h",
        "x,t=1 500 s,t=2 500 s",
        "x,t=2^3,t=3^3",
        "x,1 h 30.5 min,2 h 30.5 min",
        "t,depth 0-5 mm,depth 0-9 mm",
    ],
)
def test_a_part_of_a_number_in_a_title_is_not_taken_for_it(titles):
    with pytest.raises(ValueError, match="no clear number"):
        read(titles + WIDE)


def test_an_uncertainty_in_percent_is_not_taken_as_absolute():
    with pytest.raises(ValueError, match="'% error' has %"):
        read("t,u,% error|1,2,5|2,4,5")
    assert rows(read("t,% Release,% SD|1,2,5|2,4,6")) == [(1, 2, 5), (2, 4, 6)]


def test_a_date_is_no_fraction_and_a_power_of_ten_no_position():
    asked("x,3/15,3/22" + WIDE)
    data = read("t,Depth/10^-3 m,u" + WIDE)
    assert rows(data) == [(0.5, 3, 5), (1.5, 4, 6)] and data.attrs["units"]["x"] == "10^-3 m"


def test_a_mark_in_a_title_is_read_like_one_in_a_cell():
    german = "x;1.000 s;10.000 s|1;2,5;3,5|2;4,1;5,5"
    assert asked(german).argument == "decimal"
    assert read(german, decimal=",").t.unique().tolist() == [1000, 10000]
    assert read("x;1,125 h;2 h|1;2,5;3,5|2;4,1;5,5").t.unique().tolist() == [1.125, 2]


def test_a_whole_factor_between_units_is_exact():
    assert read("t,x=1 mm,x=500 um" + WIDE).x.max() == 1000
