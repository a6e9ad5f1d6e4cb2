"""The Check tab, without a browser."""

import io
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from subdiffusion_app.charts.exports import card_file
from subdiffusion_app.settings.typed import setting_at_fault
from subdiffusion_app.state import State
from subdiffusion_app.tabs.check.job import REMEDIES
from tests.app.screens import assert_sensible, cards, column, screen
from tests.faulty_solver import l1
from tests.remarks import codes, remark

OWN = {"tab": "check", "check_u": "t cos(2x)", "kappa": "1", "alpha": 0.5}
NAMES = ("=1+1.csv", "a_b & 50%;@c.csv", r"[x]{\bad}<b>ü.csv")


def files():
    problem = sd.manufactured("t cos(2x)", 0.5)
    frames = (pd.DataFrame(dict(zip("xu", l1(problem, M, 3), strict=True))) for M in (8, 16, 32))
    return tuple(zip(NAMES, (frame.to_csv().encode() for frame in frames), strict=True))


@pytest.mark.parametrize(
    ("settings", "verdict", "expected"),
    [
        ({}, "misses order 2 in space", ["stalls-on-steps"]),
        ({"check_sample": "early"}, "misses", ["wrong-by-factor"]),
        ({"check_sample": "sound"}, "reaches", []),
        (
            {"check_sample": "sound", "parts": "left: dirichlet: 3", "geometry": "slab"},
            "reaches",
            [],
        ),
        ({"check_sample": "sound", "domain": "cube", "kappa": "1"}, "reaches", []),
        ({"check_u": "", "u0": "sine", "kappa": "1"}, "misses", ["stalls-on-steps"]),
    ],
)
def test_the_sample_solvers_and_their_scripts(settings, verdict, expected, capsys):
    shown = screen(tab="check", **settings)
    assert verdict in shown.summary and codes(shown, "conclusion") == expected
    drawn = cards(tab="check", **settings)
    assert_sensible(drawn)
    exec(shown.script, {})
    assert f"{column(drawn['check_table'], 'L2')[-1]:.4e}" in capsys.readouterr().out


def test_the_names_of_files_stay_text(tmp_path, require):
    table = cards(**OWN, check_files=files())["check_table"]
    np.testing.assert_allclose(column(table, "L2_rate")[1:], 2, atol=0.02)
    assert "<b>" not in table.content.html() and "&lt;b&gt;" in table.content.html()
    exported = pd.read_csv(io.BytesIO(card_file(table, "csv", "")))
    assert exported["file"].tolist() == ["'=1+1.csv", "a_b & 50%;'@c.csv", NAMES[2]]
    require(shutil.which("pdflatex"), "pdflatex")
    body = card_file(table, "tex", "").decode()
    text = rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "table.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "table.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_chosen_column_at_all_times():
    def saved(N):
        run = l1(sd.manufactured("t^α x", 0.7), 4, N, history=True)
        t, x = np.meshgrid(run["t"], run["x"], indexing="ij")
        frame = pd.DataFrame(
            {"t": t.ravel(), "x": x.ravel(), "a": x.ravel(), "b": run["u"].ravel()}
        )
        return f"N{N}.csv", frame.to_csv().encode()

    given = OWN | {
        "check_u": "t^α x",
        "alpha": 0.7,
        "check_files": tuple(map(saved, (32, 64, 128))),
    }
    assert screen(**given).result.view.question.options == ("a", "b")
    given |= {"check_column": "b", "check_when": "all"}
    assert "α = 0.7" in remark(screen(**given), "uniform-steps")
    assert_sensible(cards(**given))


def uploads(content, names=("a.csv", "b.csv")):
    return tuple((name, content) for name in names)


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


TABLE = b"x,u\n0,1\n0.5,2\n1,3\n"


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"check_files": uploads(TABLE)}, "steps-unknown"),
        ({"check_files": uploads(TABLE), "check_when": "all"}, "run-needs-times"),
        ({"check_files": uploads(b"1\n2\n4\n"), "domain": "square"}, "run-shapes"),
        ({"check_files": uploads(npy(np.ones((6, 6)))), "domain": "hexagon"}, "run-needs-points"),
    ],
)
def test_a_remedy_names_only_what_the_page_has(settings, code):
    assert remark(screen(**OWN, **settings), code).remedy == REMEDIES[code]


def test_the_remedy_of_a_diagnosis_is_that_of_the_page_too():
    def table(dt):
        return f"dt{dt}.csv", f"x,u\n0,0\n0.5,{50 + dt / 2}\n1,{100 + dt}\n".encode()

    settings = OWN | {"check_u": "t x", "T": "100", "check_files": tuple(map(table, (10, 5, 2)))}
    code = "step-sizes-as-counts"
    assert remark(screen(**settings), code).remedy == REMEDIES[code]


def test_a_bad_file_is_named_and_the_source_stays():
    shown = screen(**OWN, check_files=(*files(), ("notes.csv", b"x,u\n0,1\n0.5,oops\n1,2\n")))
    assert shown.summary == "Your solver could not be checked"
    assert "notes.csv" in shown.remarks[0] and "oops" in shown.remarks[0]
    assert "def source(x, t)" in shown.result.listings["numpy"]


@pytest.mark.parametrize(("name", "text"), [("check_u", "abs(x - 0.3)"), ("check_order", "-1")])
def test_an_error_is_shown_beside_its_field(name, text):
    with pytest.raises(ValueError, match=r"kink|above 0") as caught:
        screen(tab="check", **{name: text})
    assert setting_at_fault(caught.value) == name


@pytest.mark.parametrize(
    "pattern", ["crank_nicolson_long_run_M{}.csv", "M{}_crank_nicolson_run.csv"]
)
def test_long_names_are_cut_to_the_part_that_tells_them_apart(pattern):
    named = zip((8, 16, 32), files(), strict=True)
    long = tuple((pattern.format(M), content) for M, (_, content) in named)
    html = cards(**OWN, check_files=long)["check_table"].content.html()
    for M, cell in zip((8, 16, 32), re.findall(r"<td>([^<]*…[^<]*)</td>", html), strict=True):
        assert f"M{M}" in cell and len(cell) <= 16


def test_the_exact_solution_is_labelled_where_there_is_one():
    assert screen(**OWN).equation[-1].startswith(r"\text{exact solution: }u = t")
    assert "exact" not in " ".join(screen(tab="check", check_u="").equation)


def test_a_flux_that_depends_on_u_stays_in_a_manufactured_problem():
    script = screen(tab="check", parts="right: neumann: -3 u^2; left: neumann: 7").script
    exec(script[: script.index("\n", script.index("sd.manufactured"))], names := {})
    boundary = {"right": sd.Neumann("-3 u^2"), "left": "neumann"}
    expected = sd.manufactured(State().check_u, 0.7, State().kappa, boundary=boundary)
    assert names["problem"].boundary == expected.boundary
