"""One table, saved in each way that people save it."""

import io
import pickle
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import subdiffusion as sd
from subdiffusion.files.runs import read_rows
from subdiffusion.files.sheets.books import read_book
from subdiffusion.files.sheets.tables import UnclearError

X, U = [0, 0.25, 0.5, 0.75, 1], [0, 0.707, 1250.5, -1e-5, 2]
CSV = "x (µm),u\n0,0\n0.25,0.707\n0.5,1250.5\n0.75,-1e-5\n1,2\n"
BODY = CSV.partition("\n")[2]
GERMAN = CSV.replace(",", ";").replace(".", ",")


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def mat73(**arrays):
    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def read_run(source, dimension, T=2, **options):
    return read_rows(read_book(source, **options), dimension, T)[1:]


def assert_the_run(source, **options):
    x, u = read_run(source, 1, **options)
    assert (x.tolist(), u.tolist()) == (X, U)


TEXTS = {
    "plain": CSV,
    "no titles": BODY,
    "Windows": CSV.replace("\n", "\r\n"),
    "old Mac": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "padded tabs": CSV.replace(",", "\t\t").replace("5\t\t", "5\t"),
    "spaces": CSV.replace(",", " "),
    "aligned": CSV.replace(",", "    ").replace("\n", "\n  "),
    "comma and space": CSV.replace(",", ", "),
    "German": GERMAN,
    "German tabs": GERMAN.replace(";", "\t"),
    "German spaces": GERMAN.replace(";", " ").partition("\n")[2],
    "German quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.split("\n")),
    "thousands": GERMAN.replace("1250", "1.250"),
    "thin thousands": GERMAN.replace("1250", "1\u202f250"),
    "declared": "sep=|\n" + CSV.replace(",", "|"),
    "Fortran": CSV.replace("-1e-5", "−1.0D-05"),
    "typeset": CSV.replace("1e-5", "1×10⁻⁵"),
    "title rows": "Run 3, by Ann\nN,64\nalpha,0.5\n\n" + CSV,
    "title, no titles": "My result\n" + BODY,
    "count": "5\n" + BODY.replace(",", " "),
    "comments": "# made by a code\n# x u\n" + BODY.replace(",", " ").replace("0.707", "0.707 # a"),
    "commented titles": "% Model: a.mph\n% Nodes: 5\n% X,U\n" + BODY,
    "units row": "Position,Value\nmm,-\n" + BODY,
    "bracketed units": "X U\n[m] [K]\n" + BODY.replace(",", " "),
    "long titles": "Depth from surface  Numerical result\n" + BODY.replace(",", "  "),
    "rule": "x u\n---- ----\n" + BODY.replace(",", " "),
    "empty rows": CSV.replace("\n", "\n,\n\n") + "End of data\n",
    "trailing separator": CSV.replace("\n", ",\n"),
    "line break in a title": '"x\n(m)",u\n' + BODY,
    "pandas index": ",x,u\n" + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split())),
    "reversed": "U,X\n" + "".join(f"{u},{x}\n" for x, u in zip(X, U, strict=True)),
    "y against x": "x,y\n" + BODY,
    "a temperature": "x,T\n" + BODY,
    "on its side": f"{' '.join(map(str, X))}\n{' '.join(map(str, U))}",
    "titled on its side": f"u,{str(U)[1:-1]}\nx,{str(X)[1:-1]}",
    "with the exact one": "x,u_h,u_exact,error\n" + BODY.replace("\n", ",1,2\n"),
    "ParaView": '"Points:0","heat","Points:1","Points:2"\n' + BODY.replace("\n", ",0,0\n"),
    "wide": "x,t=2,t=1\n" + BODY.replace("\n", ",7\n"),
    "long": "x,u,t\n" + "0,9,1\n1,9,1\n" + BODY.replace("\n", ",2\n"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_write_it(name):
    assert_the_run(TEXTS[name].encode())


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    (table,) = read_book(CSV.encode(encoding)).sheets.values()
    assert table.titles == ("x (µm)", "u")
    assert table.columns[1].values.tolist() == U
    assert bool(table.remarks) == (encoding == "cp1252")


def test_tabs_part_titles_that_hold_numbers():
    (table,) = read_book(b"Depth (mm)\t30 min\t2 h\n0.5\t0.3\t0.4\n1\t0.1\t0.2\n").sheets.values()
    assert table.titles == ("Depth (mm)", "30 min", "2 h")


def test_a_named_encoding_and_each_kind_of_source(tmp_path):
    book = read_book(("x,Доля\n" + BODY).encode("cp1251"), encoding="cp1251")
    assert book.sheets[""].titles == ("x", "Доля")
    (path := tmp_path / "RUN.XLS").write_text(CSV, encoding="utf-8")
    for source in path, str(path), io.StringIO(CSV), io.BytesIO(CSV.encode()), {"x": X, "u": U}:
        assert_the_run(source)


ROWS = list(zip(X, U, strict=True))
LATER = np.array([np.ones(5), U])
BINARIES = {
    "xlsx": lambda: xlsx(Notes=[["Made by Ann"]], Run=[["My run"], [], ["x", "u"], *ROWS]),
    "xlsx text": lambda: xlsx(A=[[None, *line.split(";")] for line in GERMAN.split("\n")]),
    "npy": lambda: saved(np.save, ROWS),
    "npy on its side": lambda: saved(np.save, [X, U]),
    "npy record": lambda: saved(np.save, np.array(ROWS, dtype=[("x", "f8"), ("u", ">f8")])),
    "npz": lambda: saved(np.savez_compressed, U=U, X=X, alpha=0.5, name="a"),
    "npz unnamed": lambda: saved(np.savez, X, U),
    "npz history": lambda: saved(np.savez, t=[1, 2], x=X, u=LATER),
    "mat": lambda: saved(savemat, {"x": X, "t": [1, 2], "u": LATER.T}, do_compression=True),
    "mat struct": lambda: saved(savemat, {"run": {"x": X, "u": U, "note": "a"}}),
    "mat 4": lambda: saved(savemat, {"result": ROWS}, format="4"),
    "mat 7.3": lambda: mat73(x=X, t=[1, 2], u=LATER, note=[72, 101, 108, 108, 111]),
}


@pytest.mark.parametrize("name", BINARIES)
def test_binary_formats(name):
    assert_the_run(BINARIES[name]())


def test_arrays_are_kept_as_saved():
    for data in saved(np.savez, u=LATER), mat73(u=LATER):
        np.testing.assert_array_equal(read_book(data).arrays["u"], LATER)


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
    with pytest.raises(ValueError, match="does not tell the order of the axes"):
        read_run({"x": x[0], "y": x[0], "u": u[:3]}, 2)
    for dimension in 1, 3:
        with pytest.raises(ValueError, match=f"{dimension}D needs the columns"):
            read_run(saved(np.savetxt, rows), dimension)
    with pytest.raises(ValueError, match="1D needs the columns"):
        read_run({"X": x, "Y": y, "U": u}, 1)


def test_our_own_saved_solution_is_a_run():
    solution = sd.solve(sd.Problem(0.5, u0="sin(πx)"), 4, 6)
    x, u = read_run(saved(solution.save), 1, T=1)
    assert (x.tolist(), u.tolist()) == (X, solution.u[-1].tolist())


def test_the_time_must_be_the_one_asked_for():
    for name in "wide", "long":
        assert_the_run(TEXTS[name].encode(), T=2)
        with pytest.raises(ValueError, match="no values at T = 3"):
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


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    def write(stream):
        with zipfile.ZipFile(stream, "w", method) as archive:
            archive.writestr(name, content)

    return saved(write)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"", "is empty"),
        (b"x,u\n", "no table of numbers"),
        (b"x,u\n0,1\n0,5,1,5\n1,2\n", "row 3 has 4 cells.*decimal commas"),
        (b"x u v\n0 1 2\n1 2\n2 3 4\n", "row 3 has 2 cells"),
        (b"x,u\n0,abc\n1,2\n2,3\n", "row 2, the column 'u' has 'abc'"),
        (b"abc,1\n1,2\n2,3\n", "row 1, the column 'column 1' has 'abc'"),
        (b"x,u\n0,1\n1,2\n2,oops\n", "row 4"),
        (b"x,u\n0,1\n\n1,nan\n2,3\n", "row 4, the column 'u' is empty or NaN"),
        (b"x,u\n0,1\n1,2\nx,u\n0,1\n1,3\n", "row 4"),
        (b"0,1\n0.0,0.0\n0.5,1.0\n", "number the columns"),
        (b'x,u\n"0,1\n1,2\n', "row 2 opens a quotation"),
        (b"x,Value u\n0,\n1,\n2,\n", r"u \(no numbers\)"),
        (b"x,a,b\n0,1,2\n1,2,3\n", "Give u= one of"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "old XLS"),
        (bytes(range(256)), "neither text"),
        (pickle.dumps([X, U]), "pickle"),
        (saved(np.save, np.array([{}]), allow_pickle=True), "pickled"),
        (saved(np.savez, x=X, u=np.array([{}])), "pickled"),
        (saved(np.savez, x=X, u=U[1:]), "shapes fit together"),
        (saved(np.savez, x=X, u=np.add(U, 1j)), "complex"),
        (saved(np.save, ROWS)[:-9], "cut short"),
        (zipped("content.xml", ""), "neither XLSX nor NPZ"),
        (zipped("x.npy", "", zipfile.ZIP_BZIP2), "unusual way"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "could not be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_message_names_the_cause(data, reason):
    with pytest.raises(ValueError, match=reason) as caught:
        read_run(data, 1, name="run.dat")
    assert "'run.dat'" in str(caught.value)


def test_sizes_have_limits():
    vast = saved(np.save, ROWS).replace(b"(5, 2), }" + b" " * 9, b"(5000000000, 2), }")
    for data, limit in [
        (CSV.encode(), 20),
        (zipped("xl/sharedStrings.xml", bytes(10**6)), 10**4),
        (vast, 10**4),
        (b"1,2\n" * 3_000_000, 10**8),
    ]:
        with pytest.raises(sd.TooLargeError, match="limit of"):
            read_book(data, max_bytes=limit)


def test_hdf5_cannot_show_another_file(tmp_path):
    (tmp_path / "other").write_bytes(np.array(U).tobytes())
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file["x"], file["v"] = X, X
        file.create_dataset("u", (5,), "f8", external=[(str(tmp_path / "other"), 0, 40)])
    assert set(read_book(tmp_path / "a.mat").arrays) == {"x", "v"}


@pytest.mark.parametrize("name", ["title rows", "German quoted", "comments", "xlsx", "npz", "npy"])
def test_a_damaged_file_is_read_or_refused(name):
    data = TEXTS[name].encode() if name in TEXTS else BINARIES[name]()
    random, refused = np.random.default_rng(0), 0
    for at in random.integers(len(data), size=30):
        for damaged in data[:at], data[:at] + random.bytes(1) + data[at + 1 :]:
            try:
                read_run(damaged, 1, name="a")
            except ValueError as error:
                refused += 1
                assert "'a'" in str(error)
    assert refused > 10
