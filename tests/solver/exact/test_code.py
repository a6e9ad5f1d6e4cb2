"""Runs the programs that `Problem.code` prints, and compares their values with the library's."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.problem.code import MATLAB_ML, NUMPY_ML
from subdiffusion.problem.problem import model_of
from tests.remarks import raises

LINE = sd.manufactured(
    "E_α(-9 t^α) cos(k x) + exp(2t) x + sin(7t - x) + cos(x t^α) + x^2 t^α/(1 + t)", 0.35,
    "1 + x t", boundary={"left": "dirichlet", "right": sd.Robin("1 + t")}, velocity="x",
    reaction="-u^2", parameters={"k": 2},
)  # fmt: skip
PLANE = sd.manufactured("t x^2 y", 0.5, 3, domain="triangle", boundary="neumann")
X, T = np.array([0.1, 0.45, 1.0]), np.array([1e-6, 0.3, 1.0])
ORDERS = [(0.1, 1), (0.5, 1), (0.9, 1.3), (1, 1), (1, 1.6), (1.5, 2), (2, 1.1), (2, 2.9), (0.7, 6)]
Z = np.array([-900, -40, -3, -0.5, -1e-3, 0, 1e-3, 0.3, 1.2])


def expected_values():
    model = model_of(LINE)
    left, right = model.parts
    return {
        "source(x, t)": model.source(X[None], T),
        "exact(x, t)": sd.exact_solution(LINE)(X, T),
        "u0(x)": model.u0(X[None], T),
        "dirichlet_left(x, t)": left.value(X[None], T),
        "robin_right(x, t)": right.value(X[None], T),
        "h_right(x, t)": 1 + T[:, None] + 0 * X,
        "reaction(x, t, 3)": np.full((3, 3), -9),
        "b_x(x, t)": X + 0 * T[:, None],
    }


def test_the_numpy_program_runs_without_the_library():
    names = dict(zip("xt", np.meshgrid(X, T), strict=True))
    exec(LINE.code("numpy"), names)
    assert "subdiffusion" not in LINE.code("numpy")
    for call, values in expected_values().items():
        np.testing.assert_allclose(eval(call, names), values, rtol=1e-10, atol=1e-11, err_msg=call)
    assert names["source"](X, 0.3).shape == (3,) and np.isfinite(names["source"](0.5, 0.0))
    exec(PLANE.code(), names)
    assert names["neumann_boundary"](2, 5, 1, 0.6, 0.8) == pytest.approx(3 * (20 * 0.6 + 4 * 0.8))


def test_the_printed_mittag_leffler_function():
    names = {"np": np}
    exec(NUMPY_ML, names)
    for a, b in ORDERS:
        found = names["ml"](Z, a, b)
        np.testing.assert_allclose(found, sd.mittag_leffler(Z, a, b), rtol=1e-11, atol=1e-12)


def test_the_matlab_program_runs_in_octave(tmp_path, require):
    require(octave := shutil.which("octave-cli"), "Octave")
    calls = {**expected_values(), "source(0.45, 0.3)": expected_values()["source(x, t)"][1, 1]}
    calls["source(x(1, :), 0.3)"] = expected_values()["source(x, t)"][1]
    calls |= {f"ml({Z.tolist()}, {a}, {b})": sd.mittag_leffler(Z, a, b) for a, b in ORDERS}
    lines = [LINE.code("matlab"), f"[x, t] = meshgrid({X.tolist()}, {T.tolist()});"]
    lines += [f"fprintf('%.17g ', {call}.'); fprintf('\\n');" for call in calls]
    assert MATLAB_ML in lines[0]
    (tmp_path / "pasted.m").write_text("\n".join(lines), encoding="ascii")
    printed = subprocess.check_output([octave, "-qf", "pasted.m"], cwd=tmp_path, text=True)
    for (call, values), line in zip(calls.items(), printed.splitlines(), strict=True):
        found = np.array(line.split(), dtype=float)
        np.testing.assert_allclose(found, np.ravel(values), rtol=1e-10, atol=1e-11, err_msg=call)


def test_a_series_and_a_kappa_of_u_run_in_octave(tmp_path, require):
    require(octave := shutil.which("octave-cli"), "Octave")
    inlet = sd.Dirichlet(([0, 0.5, 0.5, 1], [0, 1, 2, 3]))
    program = sd.Problem(0.5, "1 + u^2", 0, boundary={"left": inlet}).code("matlab")
    program += "fprintf('%.17g ', dirichlet_left(0, [0.25, 0.75, 2]), kappa(0, 0, 3));"
    (tmp_path / "pasted.m").write_text(program, encoding="ascii")
    printed = subprocess.check_output([octave, "-qf", "pasted.m"], cwd=tmp_path, text=True)
    np.testing.assert_allclose(np.array(printed.split(), dtype=float), [0.5, 2.5, 3, 10])


def test_the_latex_compiles(tmp_path, require):
    require(shutil.which("pdflatex"), "pdflatex")
    body = "".join(rf"\[{problem.code('latex')}\]" for problem in (LINE, PLANE))
    text = (
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{body}\end{{document}}"
    )
    text += "\n"
    (tmp_path / "pasted.tex").write_text(text, encoding="ascii")
    mixed = sd.manufactured("t x", 0.5, domain="square", boundary={"x<.5 or y>.5": "dirichlet"})
    assert r"\lt" not in mixed.code("latex") and r"\gt" not in mixed.code("latex")
    command = ["pdflatex", "-halt-on-error", "-draftmode", "pasted.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_the_usual_example_reads_as_in_a_paper():
    problem = sd.manufactured("t^2 sin(x)", 0.4, domain=sd.Interval(0, np.pi))
    assert "source = @(x, t) 2.*t.^1.6.*sin(x)./gamma(2.6) + t.^2.*sin(x);" in problem.code(
        "MATLAB"
    ).replace("2.*sin(x).*t.^1.6", "2.*t.^1.6.*sin(x)")
    assert r"u = 0\text{ on }\partial\Omega" in problem.code("latex")


def test_what_cannot_be_printed_raises_an_error():
    with raises("formula-required", match="^kappa"):
        sd.Problem(0.5, lambda x, t: 1 + x).code()
    with pytest.raises(ValueError, match="language must be 'latex' or 'numpy' or 'matlab'"):
        replace(PLANE, alpha=1).code("fortran")
