"""Example files, which the tests of the readers and of the Data tab share."""

import io
import pickle
import zipfile

import h5py
import numpy as np
import openpyxl
from scipy.io import savemat

# One result u(x) of a solver, saved in each way that people save it.
X, U = [0, 0.25, 0.5, 0.75, 1], [0, 0.707, 1250.5, -1e-5, 2]
CSV = "x (µm),u\n0,0\n0.25,0.707\n0.5,1250.5\n0.75,-1e-5\n1,2\n"
BODY = CSV.partition("\n")[2]
GERMAN = CSV.replace(",", ";").replace(".", ",")


def saved(save, *arguments, **options):
    """The bytes that `save(file, …)` writes."""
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


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    def write(stream):
        with zipfile.ZipFile(stream, "w", method) as archive:
            archive.writestr(name, content)

    return saved(write)


TEXTS = {
    "plain": CSV,
    "no headers": BODY,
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
    "preamble": "Run 3, by Ann\nN,64\nalpha,0.5\n\n" + CSV,
    "preamble, no headers": "My result\n" + BODY,
    "count": "5\n" + BODY.replace(",", " "),
    "comments": "# made by a code\n# x u\n" + BODY.replace(",", " ").replace("0.707", "0.707 # a"),
    "commented headers": "% Model: a.mph\n% Nodes: 5\n% X,U\n" + BODY,
    "units row": "Position,Value\nmm,-\n" + BODY,
    "bracketed units": "X U\n[m] [K]\n" + BODY.replace(",", " "),
    "long headers": "Depth from surface  Numerical result\n" + BODY.replace(",", "  "),
    "rule": "x u\n---- ----\n" + BODY.replace(",", " "),
    "empty rows": CSV.replace("\n", "\n,\n\n") + "End of data\n",
    "trailing separator": CSV.replace("\n", ",\n"),
    "line break in a header": '"x\n(m)",u\n' + BODY,
    "pandas index": ",x,u\n" + "".join(f"{i},{row}\n" for i, row in enumerate(BODY.split())),
    "reversed": "U,X\n" + "".join(f"{u},{x}\n" for x, u in zip(X, U, strict=True)),
    "y against x": "x,y\n" + BODY,
    "a temperature": "x,T\n" + BODY,
    "transposed": f"{' '.join(map(str, X))}\n{' '.join(map(str, U))}",
    "transposed with headers": f"u,{str(U)[1:-1]}\nx,{str(X)[1:-1]}",
    "with the exact one": "x,u_h,u_exact,error\n" + BODY.replace("\n", ",1,2\n"),
    "ParaView": '"Points:0","heat","Points:1","Points:2"\n' + BODY.replace("\n", ",0,0\n"),
    "y against x, at a time": "x,y,t\n" + BODY.replace("\n", ",2\n"),
    "a temperature at a time": "x,T,t\n" + BODY.replace("\n", ",2\n"),
    "beside a temperature": "t,x,T,u\n"
    + "".join(f"2,{x},20,{u}\n" for x, u in zip(X, U, strict=True)),
    "blocks": "# t = 1\n0 9\n1 9\n\n# t = 2\n" + BODY.replace(",", " "),
    "wide": "x,t=2,t=1\n" + BODY.replace("\n", ",7\n"),
    "long": "x,u,t\n" + "0,9,1\n1,9,1\n" + BODY.replace("\n", ",2\n"),
}


ROWS = list(zip(X, U, strict=True))
LATER = np.array([np.ones(5), U])
BINARIES = {
    "xlsx": lambda: xlsx(Notes=[["Made by Ann"]], Run=[["My run"], [], ["x", "u"], *ROWS]),
    "xlsx text": lambda: xlsx(A=[[None, *line.split(";")] for line in GERMAN.split("\n")]),
    "npy": lambda: saved(np.save, ROWS),
    "npy transposed": lambda: saved(np.save, [X, U]),
    "npy record": lambda: saved(np.save, np.array(ROWS, dtype=[("x", "f8"), ("u", ">f8")])),
    "npz": lambda: saved(np.savez_compressed, U=U, X=X, alpha=0.5, name="a"),
    "npz unnamed": lambda: saved(np.savez, X, U),
    "npz history": lambda: saved(np.savez, t=[1, 2], x=X, u=LATER),
    "mat": lambda: saved(savemat, {"x": X, "t": [1, 2], "u": LATER.T}, do_compression=True),
    "mat struct": lambda: saved(savemat, {"run": {"x": X, "u": U, "note": "a"}}),
    "mat 4": lambda: saved(savemat, {"result": ROWS}, format="4"),
    "mat 7.3": lambda: mat73(x=X, t=[1, 2], u=LATER, note=[72, 101, 108, 108, 111]),
}


# Each file with the code of its error, and a pattern for what the message must name.
BAD_RESULTS = [
    (b"", "empty-file", None),
    (b"x,u\n", "no-table", None),
    (b"x,u\n0,1\n0,5,1,5\n1,2\n", "uneven-rows", "row 3 has 4 cells.*decimal commas"),
    (b"x u v\n0 1 2\n1 2\n2 3 4\n", "uneven-rows", "row 3 has 2 cells"),
    (b"x,u\n0,abc\n1,2\n2,3\n", "not-a-number", "row 2, the column 'u' has 'abc'"),
    (b"abc,1\n1,2\n2,3\n", "not-a-number", "row 1, the column 'column 1' has 'abc'"),
    (b"x,u\n0,1\n1,2\n2,oops\n", "not-a-number", "row 4"),
    (b"x,u\n0,1\n\n1,nan\n2,3\n", "empty-cell", "row 4, the column 'u'"),
    (b"x,u\n0,1\n1,2\nx,u\n0,1\n1,3\n", "unclear-block", "'A2:B3', 'A5:B6'"),
    (b"0,1\n0.0,0.0\n0.5,1.0\n", "numbered-columns", None),
    (b'x,u\n"0,1\n1,2\n', "unclosed-quote", "row 2"),
    (b"x,Value u\n0,\n1,\n2,\n", "missing-columns", r"u \(no numbers\)"),
    (b"x,a,b\n0,1,2\n1,2,3\n", "unclear-u", "'a', 'b'"),
    (b"x\tu\n0\t1,234\n1\t2\n", "unclear-decimal", "'1,234'"),
    (b"\xd0\xcf\x11\xe0" + bytes(99), "unreadable-file", "no XLS workbook"),
    (bytes(range(256)), "unsupported-format", "neither text"),
    (pickle.dumps([X, U]), "unsupported-format", "pickle"),
    (saved(np.save, np.array([{}]), allow_pickle=True), "unsupported-format", "pickled"),
    (saved(np.savez, x=X, u=np.array([{}])), "unsupported-format", "pickled"),
    (saved(np.savez, x=X, u=U[1:]), "mismatched-shapes", r"u \(4,\)"),
    (saved(np.savez, x=X, u=np.add(U, 1j)), "complex-numbers", "'u'"),
    (saved(np.save, ROWS)[:-9], "unreadable-file", "cut short"),
    (zipped("content.xml", ""), "unsupported-format", "not XLSX, ODS or NPZ"),
    (zipped("x.npy", "", zipfile.ZIP_BZIP2), "unsupported-format", "compression"),
    (b"MATLAB 5.0 MAT-file" + bytes(200), "unreadable-file", None),
]


# Measurements. In these texts, a bar stands for a line break.
def as_file(text):
    return text.replace("|", "\n").encode()


WIDE = "|0.5,3,5|1.5,4,6"
# Each of these headers goes above WIDE.
HEADERS_WITH_TIMES = [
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
]
HEADERS_WITHOUT_CLEAR_NUMBERS = [
    "x,t=1:30,t=2:30",
    "x,Day 1 6h,Day 2 6h",
    "x,t=1 500 s,t=2 500 s",
    "x,t=2^3,t=3^3",
    "x,1 h 30.5 min,2 h 30.5 min",
]
WITH_UNCERTAINTIES = [
    "x,1 h,SD,2 h,SD|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
    "x,1 h,2 h,σ 2 h,σ 1 h|0.5,3,5,0.3,0.1|1.5,4,6,0.4,0.2",
    ",1 h,,2 h,|x,mean,sd,mean,sd|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
    "x,1 h,,2 h,|,mean,sd,mean,sd|0.5,3,0.1,5,0.3|1.5,4,0.2,6,0.4",
    "t,x,x err,u,±|1,0.5,9,3,0.1|1,1.5,9,4,0.2|2,0.5,9,5,0.3|2,1.5,9,6,0.4",
    "t,x,Cl_std,Cl|1,0.5,0.1,3|1,1.5,0.2,4|2,0.5,0.3,5|2,1.5,0.4,6",
]
# Each text with the arguments of `read_data` that it needs.
LONG_TABLES_AND_HISTORIES = [
    ("t,x,u|1,0.5,3|1,1.5,4|2,0.5,5|2,1.5,6", {}),
    ("No.,Cl,Depth in mm,ElapsedTime|1,3,0.5,1|2,4,1.5,1|3,5,0.5,2|4,6,1.5,2", {}),
    ("time,T,z,c|1,20,0.5,3|1,21,1.5,4|2,20,0.5,5|2,22,1.5,6", {}),
    ("sensor,t,x,u|A,1,0.5,3|B,1,1.5,4|A,2,0.5,5|B,2,1.5,6", {}),
    ("t,x,u|1 h,0.5 mm,3|60 min,1500 µm,4|2 h,0.5 mm,5|2h,1.5mm,6", {}),
    ("time,x=0.5,x=1.5|1,3,4|2,5,6", {}),
    ("Time (s),Probe 0.5 mm,Probe 0.15 cm|1,3,4|2,5,6", {}),
    ("t,0.5,1.5|1,3,4|2,5,6", {}),
    ("t,depth 0-1 mm,depth 1-2 mm|1,3,4|2,5,6", {}),
    ("t,A,B|1,3,4|2,5,6", {"u": ["A", "B"], "x": [0.5, 1.5]}),
    ("x,2 h,1 h|0.5,5,3|1.5,6,4", {}),
    (",1,2" + WIDE, {"x": "column 1"}),
    ("a,b,c" + WIDE, {"x": "a", "u": ["b", "c"], "t": [1, 2]}),
]
REPLICATES = [
    ("t,Rep 1,Rep 2|1,3,4|2,5,6", {}),
    ("t,mass run A (g),mass run B (g)|1,3,4|2,5,6", {}),
    ("t,A,B|1,3,4|2,5,6", {"u": ["a", "b"]}),
    ("t,1,2|1,3,4|2,5,6", {"x": False}),
    ("replicate,t,u|1,1,3|2,1,4|1,2,5|2,2,6", {}),
    ("Run,t,u|A,1,3|B,1,4|A,2,5|B,2,6", {}),
]
# Each text with the argument that `read_data` must ask for.
AMBIGUOUS = [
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
    ("x,0-5 h,5-9 h" + WIDE, "u"),
    ("t,10 mM,20 mM|1,3,4|2,5,6", "u"),
    ("x,Na 1 h,K 1 h" + WIDE, "u"),
    ("t,place,u|1,0,3|1,1,4|2,0,5|2,1,6", "u"),
    ("t,Release,Temperature|1,<LOD,20|2,<LOD,21|3,4,22", "u"),
    ("x,1 h,sd,2 h|0.5,3,1,5|1.5,4,1,6", "sigma"),
    ("Gel,t,u|A,1,3|B,1,4|A,2,5|B,2,6", "group"),
    ("Sample,t,u|1,1,3|2,1,4|1,2,5|2,2,6", "group"),
    ("t,Release from 2 mm beads|1,3|2,4", "x"),
]
# Each text with its arguments, the code of its error, and what the message must name.
BAD_MEASUREMENTS = [
    ("t,u|1,3|-2,4", {}, "negative-time", "row 3, the column 't' .* -2"),
    ("x,t=-1,t=2" + WIDE, {}, "negative-time", "'t=-1'"),
    ("t,u|1,3||2,<LOD|3,4", {}, "not-a-number", "row 4, the column 'u' has '<LOD'"),
    ("t,u|0:10,3|0:20,4|0:75,5", {}, "not-a-number", "row 4, the column 't' has '0:75'"),
    ("t,u|1 h,3|2,4", {}, "not-a-number", "row 2, the column 't' has '1 h'"),
    ("x,1 h,2 h|0.5,3,low|1.5,4,low", {}, "not-a-number", "row 2, the column '2 h' has 'low'"),
    ("t,x,u|1,0,3|,1,4", {}, "empty-cell", "row 3, the column 't'"),
    ("t,u|1,3|two,4|3,5", {}, "not-a-number", "row 3"),
    ("t,u,sd|1,3,0|2,4,1", {}, "no-uncertainty", "row 2, the column 'sd'"),
    ("t,u,% error|1,2,5|2,4,5", {}, "incompatible-units", "'% error' has %"),
    ("Gel,t,u|A,1,3|,2,4|B,1,5|B,2,6", {"group": "A"}, "empty-cell", "row 3, the column 'Gel'"),
    ("t,u|1,3|2,4", {"window": (5, 6)}, "no-values", None),
    ("t,u|1,3|2,4", {"window": (2, 1)}, "invalid-argument", "^window"),
    ("t,u|1,3|2,4", {"skip": [9]}, "invalid-argument", "^skip .* from 2 to 3"),
    ("t,u|1,3|2,4", {"t": "u", "u": "u"}, "column-used-twice", "'u'"),
    ("t,u|1,3|2,4", {"sigma": -1}, "invalid-argument", "^sigma"),
]
