"""Known measurements, written in random layouts, come back exactly or get a question."""

import datetime

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.files.sheets import long_text
from subdiffusion.files.sheets.tables import UnclearError
from tests.solver.files.examples import xlsx

TIME, DEPTH, VALUE, LABELS = "Time (h)", "Depth (mm)", "Signal (mV)", ["Gel A", "Gel B", "Gel C"]
# Columns that an instrument adds. Each function gives that many values.
SETTINGS = {
    "Valve position [%]": lambda random, n: random.choice([0, 50, 100], n),
    "Focus position (µm)": lambda random, n: 5000 + random.integers(9, size=n) / 8,
    "Exposure time (ms)": lambda random, n: np.full(n, 100),
    "Temperature (°C)": lambda random, n: 25 + random.integers(9, size=n) / 4,
    "Comment": lambda random, n: random.choice(["", "", "bubble"], n),
}
ABOVE = [["Sorption run 12"], ["Operator", "lab 3"], ["Sample mass (mg)", 20.5], ["Rate", 5, "Hz"]]
BELOW = [["End of data"], ["Onset (°C)", 212.5], ["Software version 16.00"]]


def steps(random):
    return (np.cumsum(random.integers(1, 40, random.integers(3, 7))) / 4).tolist()


def values(random, count):
    return (random.integers(1, 4000, count) / 16).tolist()


def with_settings(random, table):
    """The table with a few columns of settings, and all its columns in a random order."""
    headers, *body = table
    columns = [list(column) for column in zip(headers, *body, strict=True)]
    for name in random.choice(list(SETTINGS), random.integers(3), replace=False).tolist():
        columns.append([name, *SETTINGS[name](random, len(body)).tolist()])
    return [
        list(row)
        for row in zip(*(columns[k] for k in random.permutation(len(columns))), strict=True)
    ]


def stacked(random, blocks, headers):
    """Labelled blocks one below the other, with the headers above each or only at the top."""
    repeat, gap = random.integers(2, size=2)
    table = [] if repeat else [headers]
    for label, body in blocks.items():
        table += [[]] * (gap * bool(table)) + [[label]] + [headers] * repeat + body
    return table


def side_by_side(random, blocks):
    """Blocks of two columns, with or without an empty column between them."""
    gap = [""] * random.integers(2)
    return [
        [cell for block in blocks for cell in [*(block[i] if i < len(block) else ["", ""]), *gap]]
        for i in range(max(map(len, blocks)))
    ]


def histories(random):
    """A table of several gels, and the rows (t, u) of the second."""
    series = {}
    for label in LABELS[: random.integers(2, 4)]:
        t = [0.0, *steps(random)]
        series[label] = [list(row) for row in zip(t, values(random, len(t)), strict=True)]
    truth, layout = series["Gel B"], random.integers(5)
    if layout == 0:
        body = [[label, *row] for label in series for row in series[label]]
        return with_settings(random, [["Sample", TIME, VALUE], *body]), truth
    if layout == 1:
        return stacked(random, series, [TIME, VALUE]), truth
    if layout == 2:
        return side_by_side(random, [[[k, ""], [TIME, VALUE], *series[k]] for k in series]), truth
    if layout == 3:
        return with_settings(random, [[TIME, VALUE], *truth]), truth
    begin = datetime.datetime(2024, 3, 2, 22) + datetime.timedelta(int(random.integers(20)))
    form = random.choice(
        ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M", "%d.%m.%Y %H:%M", "%d %b %Y %H:%M"]
    )
    body = [[(begin + datetime.timedelta(hours=t)).strftime(form), u] for t, u in truth]
    return with_settings(random, [["Timestamp", VALUE], *body]), truth


def profiles(random):
    """A table of profiles, and its rows (t, x, u)."""
    layout, shared, series = random.integers(5), steps(random), {}
    for t in steps(random):
        x = shared if layout == 0 else steps(random)
        series[t] = [list(row) for row in zip(x, values(random, len(x)), strict=True)]
    truth = [[t, *row] for t in series for row in series[t]]
    if layout == 0:
        body = [[x, *(series[t][i][1] for t in series)] for i, x in enumerate(shared)]
        return [[DEPTH, *(f"{t} h" for t in series)], *body], truth
    if layout == 1:
        return with_settings(random, [[TIME, DEPTH, VALUE], *truth]), truth
    if layout == 2:
        return stacked(random, {f"t = {t} h": series[t] for t in series}, [DEPTH, VALUE]), truth
    if layout == 3:
        return side_by_side(random, [[[DEPTH, f"{t} h"], *series[t]] for t in series]), truth
    return side_by_side(
        random, [[[f"{t} h", ""], [DEPTH, VALUE], *series[t]] for t in series]
    ), truth


def saved(random, table):
    """The table as a file, with notes above, below and beside it."""
    if random.random() < 0.25:
        width = max(map(len, table))
        table = [list(row) for row in table]
        table[0] += [""] * (width + 1 - len(table[0])) + ["Volume (mL)", 900]
    above = [ABOVE[k] for k in random.permutation(len(ABOVE))[: random.integers(3)]]
    below = [BELOW[k] for k in random.permutation(len(BELOW))[: random.integers(2)]]
    rows = [*above, *[[]] * bool(above), *table, [], *below]
    if random.random() < 0.15:
        margin = [None] * random.integers(3)
        return xlsx(Data=[margin + [None if cell == "" else cell for cell in row] for row in rows])
    separator, mark = random.choice([",.", ";,", "\t,", "\t."]).item()
    lines = (
        separator.join(
            cell if isinstance(cell, str) else f"{cell:.4f}".replace(".", mark) for cell in row
        )
        for row in rows
    )
    return random.choice(["\n", "\r\n"]).item().join(lines).encode()


def read_with_answers(file, answers):
    """Answer each question as the file's author would. No question may come twice."""
    given = {}
    while True:
        try:
            return sd.read_data(file, **given), given
        except UnclearError as question:
            assert question.argument not in given
            given[question.argument] = answers[question.argument]


def check_seed(seed):
    random = np.random.default_rng(seed)
    table, truth = (histories if seed % 2 else profiles)(random)
    answers = {"u": VALUE, "x": False if seed % 2 else DEPTH, "group": "Gel B", "dayfirst": True}
    data, given = read_with_answers(saved(random, table), answers)
    hours = {"min": 1 / 60, "h": 1, "d": 24}[data.attrs["units"]["t"]]
    np.testing.assert_allclose(data.assign(t=data.t * hours), truth, rtol=1e-12, err_msg=str(seed))
    return given


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_random_layouts(first):
    asked = [check_seed(seed) for seed in range(first, first + 100)]
    assert 30 < sum(not given for given in asked) < 90  # a reader that always asks would pass too


@pytest.mark.parametrize("seed", range(12))
def test_a_long_table_is_read_as_it_is_cell_by_cell(seed, monkeypatch):
    """Its middle goes through pandas, which must not change what any oddity there gives."""
    random = np.random.default_rng(seed)
    separator, mark = [",.", ";,", "\t.", "\t,"][seed % 4]
    body = [
        [f"{k / 8:.4f}".replace(".", mark), repr(random.random()).replace(".", mark)]
        for k in range(900)
    ]
    oddities = [["1e9", ""], ["1e9", "n.d."], [""], ["Gel B"], ["1e9", "oops"], ["1e9", "1.234"]]
    if seed < 10:
        body[random.integers(620, 780)] = oddities[seed % 6]
    file = "\n".join(map(separator.join, [["t", "u"], *body])).encode()

    def outcome():
        try:
            data = sd.read_data(file)
        except ValueError as error:
            return str(error)
        return data.reset_index().to_numpy().tolist(), data.attrs["remarks"]

    quick = outcome()
    monkeypatch.setattr(long_text, "middle_span", lambda text: None)
    assert quick == outcome()


def test_any_jumble_of_cells_is_read_or_gets_a_message():
    headers = [TIME, DEPTH, "u", "1 h", "SD", "Gel", "Date", "Position", "y", "", "Comment", "0:30"]
    cells = [
        "",
        "n.d.",
        "A",
        "0-5",
        "10:00",
        "01/02/2024",
        "inf",
        "1,234",
        "5%",
        "t = 2",
        *"012345" * 5,
    ]
    random, outcomes = np.random.default_rng(0), set()
    for _ in range(300):
        width = random.integers(1, 5)
        rows = [
            random.choice(headers if k % 5 == 0 else cells, width)
            for k in range(random.integers(2, 9))
        ]
        try:
            outcomes.add(
                bool(
                    np.isfinite(sd.read_data("\n".join(map("\t".join, rows)).encode())).all(
                        axis=None
                    )
                )
            )
        except InputError as error:
            outcomes.add(error.code)
    assert True in outcomes and not {False, "unreadable-file"} & outcomes
