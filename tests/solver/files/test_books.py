"""Reading each file format and dialect, mostly with one result u(x) of a solver."""

import io
from functools import partial

import h5py
import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.errors import InputError
from subdiffusion.files.runs import read_rows
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError
from tests.remarks import codes, raises
from tests.solver.files import examples
from tests.solver.files.examples import (
    BINARIES,
    BODY,
    CSV,
    LATER,
    ROWS,
    TEXTS,
    U,
    X,
    mat73,
    saved,
    zipped,
)


def read_run(source, dimension, T=2, **options):
    return read_rows(read_book(source, **options), dimension, T)[1:3]


def assert_reads_the_result(source, **options):
    x, u = read_run(source, 1, **options)
    assert (x.tolist(), u.tolist()) == (X, U)


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_write_it(name):
    assert_reads_the_result(TEXTS[name].encode())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    (table,) = read_book(CSV.encode(encoding)).tables("")
    assert table.headers == ("x (µm)", "u")
    assert table.columns[1].values.tolist() == U
    assert codes(table) == (["encoding-assumed"] if encoding == "cp1252" else [])


def test_tabs_separate_headers_that_hold_numbers():
    (table,) = read_book(b"Depth (mm)\t30 min\t2 h\n0.5\t0.3\t0.4\n1\t0.1\t0.2\n").tables("")
    assert table.headers == ("Depth (mm)", "30 min", "2 h")


def test_a_named_encoding_and_each_kind_of_source(tmp_path):
    book = read_book(("x,Доля\n" + BODY).encode("cp1251"), encoding="cp1251")
    assert book.tables("")[0].headers == ("x", "Доля")
    (path := tmp_path / "RUN.XLS").write_text(CSV, encoding="utf-8")
    for source in path, str(path), io.StringIO(CSV), io.BytesIO(CSV.encode()), {"x": X, "u": U}:
        assert_reads_the_result(source)


# Each MAT file starts a process, so the default run reads only those of versions 5 and 7.3.
SLOW = ("mat struct", "mat 4")


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=pytest.mark.slow) if n in SLOW else n for n in BINARIES]
)
def test_binary_formats(name):
    assert_reads_the_result(BINARIES[name]())


@pytest.mark.parametrize(
    "save",
    [partial(saved, np.savez), pytest.param(mat73, marks=pytest.mark.slow)],
    ids=["npz", "mat"],
)
def test_arrays_are_kept_as_saved(save):
    np.testing.assert_array_equal(read_book(save(u=LATER)).arrays["u"], LATER)


def test_results_in_two_dimensions():
    x, y = np.meshgrid([0, 1, 2.0], [0, 0.5, 1, 1.5])
    points, u = np.column_stack([x.ravel(), y.ravel()]), x + 10 * y
    rows = np.column_stack([points, u.ravel()])
    for source in (
        {"X": x, "Y": y, "U": u},
        {"x": x[0], "y": y[:, 0], "u": u},
        {"x": x[0], "y": y[:, 0], "u": u.T},
        {"points": points, "u": u.ravel(), "cells": [[0, 1, 2]] * 7},
        {"p": np.pad(points, ((0, 0), (0, 1))).T, "u": u.ravel()},
        {"t": [1, 2], "x": points, "u": [0 * u.ravel(), u.ravel()]},
        saved(np.savetxt, rows),
        saved(np.savetxt, rows[:, ::-1], header="z y x"),
    ):
        at, values = read_run(source, 2)
        assert len(values) == 12
        np.testing.assert_array_equal(values, at @ [1, 10])
    with raises("ambiguous-axes"):
        read_run({"x": x[0], "y": x[0], "u": u[:3]}, 2)
    for dimension in 1, 3:
        with raises("missing-columns", match=f"{dimension}D"):
            read_run(saved(np.savetxt, rows), dimension)
    with raises("missing-columns", match="1D"):
        read_run({"X": x, "Y": y, "U": u}, 1)


def test_our_own_saved_solution_is_a_run():
    solution = sd.solve(sd.Problem(0.5, u0="sin(πx)"), 4, 6)
    x, u = read_run(saved(solution.save), 1, T=1)
    assert (x.tolist(), u.tolist()) == (X, solution.u[-1].tolist())


def test_the_time_must_be_the_one_asked_for():
    for name in "wide", "long":
        assert_reads_the_result(TEXTS[name].encode(), T=2)
        with raises("missing-time", match="T = 3"):
            read_run(TEXTS[name].encode(), 1, T=3)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "1,234.5"], [1234, 1234.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234", "2"], [1.234, 2]),
        (["1,234", "2"], None),
        (["1,234", "0.5"], None),
        (["1.234", "0,5"], None),
    ],
)
def test_a_mark_before_three_digits_is_not_guessed(cells, expected):
    data = f"x\tu\n0\t{cells[0]}\n1\t{cells[1]}\n".encode()
    if expected:
        assert read_run(data, 1)[1].tolist() == expected
        return
    with pytest.raises(UnclearError, match=f"row 2, the column 'u' has '{cells[0]}'") as caught:
        read_run(data, 1)
    found = {read_run(data, 1, decimal=mark)[1][0] for mark in caught.value.options}
    assert found == {1.234, 1234}


@pytest.mark.parametrize(
    ("data", "code", "pattern"),
    examples.BAD_RESULTS,
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_names_the_cause(data, code, pattern):
    with raises(code, match=pattern) as caught:
        read_run(data, 1, name="run.dat")
    assert "'run.dat'" in str(caught.value)


def test_the_error_of_a_sheet_is_the_same_each_time():
    book = read_book({"x": X, "u": U[1:]}, name="a")
    for _ in range(2):
        with raises("mismatched-shapes", match="^'a' could not be read: it needs"):
            read_rows(book, 1, 2)


def test_sizes_have_limits():
    huge = saved(np.save, ROWS).replace(b"(5, 2), }" + b" " * 9, b"(5000000000, 2), }")
    for data, limit in [
        (CSV.encode(), 20),
        (zipped("xl/sharedStrings.xml", bytes(10**6)), 10**4),
        (huge, 10**4),
        (b"1,2\n" * 3_000_000, 10**8),
    ]:
        with raises("too-large", sd.TooLargeError, match="limit of"):
            read_book(data, max_bytes=limit)


def test_hdf5_cannot_show_another_file(tmp_path):
    (tmp_path / "other").write_bytes(np.array(U).tobytes())
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["x"], file["v"] = X, X
        file.create_dataset("u", (5,), "f8", external=[(str(tmp_path / "other"), 0, 40)])
    assert set(read_book(tmp_path / "a.mat").arrays) == {"x", "v"}


@pytest.mark.parametrize("name", ["preamble", "German quoted", "comments", "xlsx", "npz", "npy"])
def test_a_damaged_file_is_read_or_raises_an_error_that_names_it(name):
    data = TEXTS[name].encode() if name in TEXTS else BINARIES[name]()
    random, failures = np.random.default_rng(0), 0
    for at in random.integers(len(data), size=30):
        for damaged in data[:at], data[:at] + random.bytes(1) + data[at + 1 :]:
            try:
                read_run(damaged, 1, name="a")
            except InputError as error:
                failures += 1
                assert "'a'" in str(error)
    assert failures > 10
