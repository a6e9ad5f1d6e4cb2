"""`sd.check`: its diagnoses, the forms of runs that it reads, and its errors."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from tests.faulty_solver import l1
from tests.remarks import codes, raises

ROUGH = sd.manufactured("(t^α + t^3) sin(πx)", 0.5)
SMOOTH = sd.manufactured("t^2 exp(x)", 0.5)
LINEAR = sd.manufactured("(1 + t) cos(2x)", 0.5, boundary={"left": "dirichlet"})
MESHES, STEPS = (8, 16, 32, 64), (16, 32, 64, 128)


def in_space(problem, N, **options):
    return sd.check(problem, {M: l1(problem, M, N, **options) for M in MESHES})


def in_time(problem, M, order=1.5, when="final", **options):
    runs = {N: l1(problem, M, N, history=when == "all", **options) for N in STEPS}
    return sd.check(problem, runs, order, when=when)


@pytest.mark.parametrize(
    "run_check",
    [
        lambda: in_space(LINEAR, 4),
        lambda: in_space(ROUGH, 600, grading=2),
        lambda: in_time(SMOOTH, 256),
        lambda: in_time(ROUGH, 1024, grading=3),
        lambda: in_time(ROUGH, 1024, when="all", grading=3.5, order=1.4),
    ],
)
def test_a_correct_solver_passes(run_check):
    report = run_check()
    assert report.passed is True and report
    assert report.remarks == ()


DECAY = sd.manufactured("t^α sin(πx)", 0.5)
SLOW = sd.manufactured("t^α x", 0.7)


@pytest.mark.parametrize(
    ("run_check", "code", "named"),
    [
        (lambda: in_space(ROUGH, 10), "stalls-on-steps", "roughly 10 uniform"),
        (lambda: in_space(ROUGH, 100), "stalls-on-steps", "roughly 100 uniform"),
        (lambda: in_time(ROUGH, 16, grading=3), "stalls-on-mesh", ""),
        (lambda: in_time(ROUGH, 64, grading=3), "stalls-on-mesh", ""),
        (lambda: in_time(DECAY, 2048), "uniform-steps", "order to 1"),
        (lambda: in_time(SLOW, 10, 1.3, "all"), "uniform-steps", "order to α = 0.7"),
        (lambda: in_space(ROUGH, 200, fault="kappa"), "wrong-by-factor", ""),
        (lambda: in_space(LINEAR, 4, fault="gamma"), "wrong-limit", ""),
        (lambda: in_time(ROUGH, 256, fault="gamma"), "wrong-by-factor", r" 1\.\d+ times"),
        (lambda: in_space(LINEAR, 4, fault="flux sign"), "wrong-at-boundary", ""),
        (lambda: in_space(LINEAR, 4, fault="one-sided"), "first-order-boundary", ""),
        (lambda: in_time(SMOOTH, 256, fault="late source"), "first-order-error", "wrong level"),
        (lambda: in_space(ROUGH, 20, fault="power of h"), "errors-grow", ""),
        (lambda: in_time(SMOOTH, 256, order=2), "lower-order", "order 1.4"),
        (lambda: sd.check(SLOW, lambda M: l1(SLOW, M, M)), "uniform-steps", "shrink with h"),
    ],
)
def test_a_deliberate_bug_gets_its_diagnosis(run_check, code, named):
    report = run_check()
    assert report.passed is False and not report
    assert codes(report)[0] == code and re.search(named, report.remarks[0]), str(report)


def test_a_layer_that_no_mesh_resolves_is_not_blamed_on_the_equation():
    terms = {"kappa": 1e-4, "T": 10, "boundary": "neumann", "reaction": "u - u^3"}
    problem = sd.manufactured("t^3 sin(πx)", 0.7, **terms)
    correct = [sd.solve(problem, M, 6, 1, scheme="l1") for M in (8, 16, 32)]
    assert codes(sd.check(problem, correct))[0] == "meshes-too-coarse"


@pytest.mark.slow
def test_an_unresolved_layer_in_a_square_is_told_from_a_wrong_factor():
    terms = {"kappa": 0.0016, "T": 40, "boundary": "neumann", "reaction": "u - u^3"}
    problem = sd.manufactured("t^3 sin(πx)", 0.7, domain=sd.DOMAINS["square"], **terms)
    correct = [sd.solve(problem, M, 6, 1, scheme="l1") for M in (8, 16, 32)]
    report = sd.check(problem, {run.M: (run.x, run.u[-1]) for run in correct})
    assert not report and codes(report)[0] == "meshes-too-coarse"
    wrong = sd.check(problem, {run.M: (run.x, 1.02 * run.u[-1]) for run in correct})
    assert codes(wrong)[0] == "wrong-limit"


@pytest.mark.parametrize("row", ["{:.6g},\n", "{:.4f}\t\n", "{}\n"])
def test_a_file_without_its_values_is_diagnosed(row, tmp_path):
    for M in MESHES:
        (tmp_path / f"{M}.csv").write_text("".join(map(row.format, nodes(M))))
    report = sd.check(ROUGH, sorted(tmp_path.iterdir()))
    assert not report and codes(report)[0] == "values-are-coordinates"


def perturbed(x, M):
    """The solution of ROUGH at T, plus an error of a known size that falls as 1/M²."""
    return 2 * np.sin(np.pi * x) + x * np.sin(np.pi * x) / M**2


def nodes(M):
    return np.linspace(0, 1, M + 1)


def centres(M):
    return (np.arange(M) + 0.5) / M


FORMS = {
    "pair": lambda M: (nodes(M), perturbed(nodes(M), M)),
    "lists": lambda M: [nodes(M)[::-1].tolist(), perturbed(nodes(M)[::-1], M).tolist()],
    "columns": lambda M: (nodes(M)[:, None], perturbed(nodes(M), M)[:, None]),
    "table": lambda M: np.column_stack([nodes(M), perturbed(nodes(M), M)]),
    "history": lambda M: (nodes(M), np.outer([0, 0.3, 1], perturbed(nodes(M), M))),
    "frame": lambda M: pd.DataFrame({"U": perturbed(centres(M), M), "X": centres(M)}),
    "graded": lambda M: (nodes(M) ** 1.5, perturbed(nodes(M) ** 1.5, M)),
    "bare": lambda M: perturbed(nodes(M), M),
    "inner": lambda M: perturbed(nodes(M)[1:-1], M),
    "centres": lambda M: perturbed(centres(M), M),
    "periodic": lambda M: perturbed(nodes(M)[:-1], M).tolist(),
}


def assert_measured(report, keys=MESHES):
    table = report.table
    assert report.passed and list(table.index) == list(keys)
    norm = np.sqrt(1 / 6 - 1 / (4 * np.pi**2))
    np.testing.assert_allclose(table["L2"], norm / np.square(MESHES), rtol=0.01)
    np.testing.assert_allclose(table["L2_rate"].iloc[1:], 2, atol=0.01)
    assert table["largest"].iloc[-1] == pytest.approx(0.5792 / 64**2, rel=1e-3)
    assert table["x"].iloc[-1] == pytest.approx(0.6458, abs=0.012)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_each_form_of_a_run_gives_the_same_errors(form):
    assert_measured(sd.check(ROUGH, {M: form(M) for M in MESHES[::-1]}))
    assert_measured(sd.check(ROUGH, map(form, MESHES)))
    assert_measured(sd.check(ROUGH, form, resolutions=MESHES))


@pytest.mark.parametrize("key", [lambda M: 1 / M, lambda M: M + 1, lambda M: np.int64(M - 1)])
def test_keys_may_be_sizes_or_count_the_points(key):
    assert_measured(sd.check(ROUGH, {key(M): FORMS["pair"](M) for M in MESHES}), map(key, MESHES))


WRITERS = {
    "csv": lambda path, x, u: path.write_text(
        "X;U\n" + "".join(f"{a:.4f};{b}\n".replace(".", ",") for a, b in zip(x, u, strict=True))
    ),
    "txt": lambda path, x, u: np.savetxt(path, u),
    "row": lambda path, x, u: np.savetxt(path, u[None], delimiter=","),
    "frame": lambda path, x, u: pd.DataFrame(np.column_stack([x, u])).to_csv(path),
    "series": lambda path, x, u: pd.Series(u, x).to_csv(path),
    "numbered": lambda path, x, u: pd.Series(u, name="u").to_csv(path),
    "wide": lambda path, x, u: pd.DataFrame([0 * u, u], pd.Index([0, 1], name="t"), x).to_csv(path),
    "errors": lambda path, x, u: np.savetxt(path, np.c_[x, u, u / 9], header="xc u abs_err"),
    "alone.npz": lambda path, x, u: np.savez(path, u=u, alpha=0.5, T=1),
    "square.npz": lambda path, x, u: np.savez(path, x=x, t=x, u=np.outer(u, x)),
    "npy": lambda path, x, u: np.save(path, u),
    "npz": lambda path, x, u: np.savez(path, x=x, t=[0, 0.5, 1], u=np.outer([0, 1, 1], u)),
}


@pytest.mark.parametrize("ending", WRITERS)
def test_files(ending, tmp_path):
    for count, M in enumerate(MESHES):
        WRITERS[ending](tmp_path / f"run{count}.{ending}", *FORMS["pair"](M))
    assert_measured(sd.check(ROUGH, tmp_path / "run*"))


def test_the_steps_are_read_from_the_names_of_files(tmp_path):
    for count, N in enumerate(STEPS):
        for name in (f"M256_dt{1 / N}.txt", f"try{count + 1}.txt"):
            np.savetxt(tmp_path / name, np.column_stack(l1(SMOOTH, 256, N)))
    report = sd.check(SMOOTH, tmp_path / "M*", 1.5)
    assert report.passed and report.refine == "time" and report.table.index.name == "dt"
    with raises("steps-unknown"):
        sd.check(SMOOTH, tmp_path / "try*")


def test_headers_that_number_the_columns_are_suspected():
    def saved(M):
        return pd.DataFrame(FORMS["table"](M)[1:]).to_csv(index=False).encode()

    assert codes(sd.check(ROUGH, saved))[0] == "numbered-header"


def test_rates_that_climb_by_cancellation_get_a_remark():
    report = sd.check(ROUGH, lambda M: (2 + 1 / M**2 - 0.0025 / M) * np.sin(np.pi * nodes(M)))
    assert codes(report)[0] == "rates-beyond-order"


def test_each_warning_is_raised_once_and_those_of_the_solver_under_test_are_not():
    drifting = sd.Problem(0.5, u0="sine", velocity=100)

    def solver(M):
        assert codes(sd.solve(drifting, M=8), "warning")
        x = nodes(M) / 2
        return x, (2 + 1 / M**2 - 0.0025 / M) * np.sin(np.pi * x)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sd.RemarkWarning)
        report = sd.check(ROUGH, solver)
    assert codes(report, "warning") == ["rates-beyond-order", "points-cover-part"]
    assert [each.category for each in caught] == [sd.RemarkWarning] * 2
    assert [each.message.args[0] for each in caught] == list(report.remarks)


def test_too_few_digits_are_named():
    report = sd.check(ROUGH, lambda M: FORMS["bare"](M).round(3))
    assert codes(report)[0] == "too-few-digits"


PLANE = sd.manufactured("t x exp(y)", 0.5, domain=sd.Box((0, 0), (2, 1)))


def plane_run(M, indexing="ij", taller=1):
    x, y = np.meshgrid(2 * nodes(M), nodes(taller * M), indexing=indexing)
    return x, y, x * np.exp(y) + (1 + y) / M**2


@pytest.mark.parametrize(
    "form",
    [
        plane_run,
        lambda M: plane_run(M)[2],
        lambda M: plane_run(M, "xy")[2].ravel(),
        lambda M: plane_run(M, "xy", 2)[2],
        lambda M: (2 * nodes(M), nodes(M), plane_run(M, "xy")[2]),
        lambda M: (np.reshape(plane_run(M)[:2], (2, -1)).T, plane_run(M)[2].ravel()),
        lambda M: (2 * nodes(M), nodes(2 * M), plane_run(M, "xy", 2)[2].ravel()),
        lambda M: (*plane_run(M)[:2], plane_run(M)[2].ravel("F")),
        lambda M: (2 * nodes(M), nodes(M), np.multiply.outer(plane_run(M)[2], [0, 0.5, 1])),
        lambda M: {"x": 2 * nodes(M), "y": nodes(M), "U": plane_run(M, "xy")[2], "T": 1},
        lambda M: dict(zip("XYU", plane_run(M), strict=True), x=2 * nodes(M), y=nodes(M)),
        lambda M: pd.DataFrame(plane_run(M)[2]).to_csv().encode(),
        lambda M: pd.DataFrame(plane_run(M)[2], 2 * nodes(M), nodes(M)).to_csv().encode(),
        lambda M: dict(zip("XYU", plane_run(M, "xy"), strict=True)),
        lambda M: pd.DataFrame(plane_run(M)[2]).to_csv(header=False, index=False).encode(),
    ],
)
def test_grids_in_the_plane(form):
    table = sd.check(PLANE, form, resolutions=[8, 16]).table
    np.testing.assert_allclose(table["L2"], np.sqrt(14 / 3) / np.array([64, 256]), rtol=0.002)
    assert table["y"].tolist() == [1, 1]
    assert table["L2_rate"][16] == pytest.approx(2, abs=0.01)


def test_a_transposed_grid_is_named():
    report = sd.check(PLANE, lambda M: (*plane_run(M)[:2], plane_run(M)[2].T))
    assert codes(report)[0] == "axes-swapped"


def test_a_mesh_of_a_polygon_with_keys_that_count_its_nodes():
    problem = sd.manufactured("t x y", 0.5, domain="hexagon")
    meshes = [problem.domain.mesh(M * problem.domain.coarsest) for M in (4, 8, 16)]
    runs = {len(m.points): (m.points.round(7), m.points.prod(axis=1) + m.h**2) for m in meshes}
    table = sd.check(problem, runs).table
    wanted = [m.h**2 * np.sqrt(m.volumes.sum()) for m in meshes]
    np.testing.assert_allclose(table["L2"], wanted, rtol=1e-3)
    assert table["L2_rate"].iloc[-1] == pytest.approx(2, abs=0.15)


def test_the_norm_on_a_sphere_has_the_radial_weight():
    problem = sd.manufactured("t", 0.5, domain=sd.Interval(0, 1, geometry="sphere"))
    report = sd.check(problem, lambda M: 1 + nodes(M) / M, order=1)
    assert report.table["L2"][128] == pytest.approx(np.sqrt(4 * np.pi / 5) / 128, rel=1e-3)


def test_without_an_exact_solution_it_uses_a_solve_and_reports_nothing_below_its_error():
    unknown = sd.Problem(0.5, u0="sin(πx)", source="(π² (1 + t) + 2 sqrt(t/π)) sin(πx)")
    known = sd.manufactured("(1 + t) sin(πx)", 0.5)
    runs = {M: l1(known, M, 4) for M in MESHES}
    found, true = sd.check(unknown, runs), sd.check(known, runs)
    assert found.passed and found.reference.startswith("our solve with tol")
    np.testing.assert_allclose(found.table["L2"], true.table["L2"], rtol=0.05)
    perfect = sd.check(unknown, lambda M: 2 * np.sin(np.pi * nodes(M)))
    assert not perfect.passed and codes(perfect)[0] == "order-unknown"
    np.testing.assert_allclose(perfect.table["L2"], 1e-10 * np.sqrt(2), rtol=1e-3)
    assert perfect.table["L2_rate"].isna().all()


def test_the_series_and_a_typed_solution_serve_too():
    problem = sd.Problem(0.5, u0="sine")
    runs = [sd.solve(problem, M, 1000, 4) for M in (4, 8, 16)]
    series, typed = (sd.check(problem, runs, reference=r) for r in (None, "E_α(-π² t^α) sin(πx)"))
    assert series.passed and "series" in series.reference
    np.testing.assert_allclose(series.table["L2"], typed.table["L2"], rtol=1e-6)


def test_a_solver_that_is_exact_passes_with_a_remark():
    problem = sd.manufactured("t x^2", 0.5)
    report = sd.check(problem, lambda M: l1(problem, M, 4))
    assert report.passed and codes(report)[0] == "runs-exact"


UNFINISHED = {"t": [0, 0.5], "x": nodes(2), "u": np.ones((2, 3))}


@pytest.mark.parametrize(
    ("runs", "code", "named"),
    [
        ({8: nodes(8)}, "too-few-runs", "not 1"),
        ({8: nodes(8), 16: (nodes(8), nodes(16))}, "run-shapes", r"runs\[16\] .* \(9,\), \(17,\)"),
        ({8: nodes(8), 16: nodes(16) * np.nan}, "run-not-finite", "is nan"),
        ({8: nodes(8), 16: (3 * nodes(16), nodes(16))}, "run-outside-domain", "x = 1.125"),
        ({8: nodes(8), 16: b"0\nnan\n1\n2\n"}, "run-not-finite", "number 2 is nan"),
        ({8: nodes(8), 16: None}, "run-not-numeric", "NoneType"),
        ({8: nodes(8), 16: UNFINISHED}, "run-times", "0.5.* T = 1"),
        ([nodes(8), nodes(16), nodes(8)], "repeated-resolution", "same M"),
        ("nothing*.csv", "no-matching-file", "nothing"),
    ],
)
def test_unusable_runs_raise_an_error_with_its_code(runs, code, named):
    with raises(code, match=named):
        sd.check(ROUGH, runs)


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        ({8: nodes(8), "fine": nodes(16)}, "A resolution must be a number"),
        ({8: nodes(8), 16: "missing.csv"}, "There is no file 'missing.csv'"),
        (7, "runs must be a dict"),
    ],
)
def test_an_invalid_argument_is_named(runs, message):
    with pytest.raises(ValueError, match=message):
        sd.check(ROUGH, runs)


@pytest.mark.parametrize(
    "content",
    [b"", b"x,u\n0,1\n0.5,oops\n1,2\n", b"0\ninf\n1\n2\n", b"x,u\n0,1\n1,2\n2,3\n"],
    ids=["not a table", "bad row", "bad grid", "bad point"],
)
def test_an_error_names_its_run_once_wherever_it_arose(content, tmp_path):
    path = tmp_path / "bad.csv"
    path.write_bytes(content)
    for run, label in ((path, "'bad.csv'"), (content, "runs[16]")):
        with pytest.raises(ValueError) as caught:
            sd.check(ROUGH, {8: nodes(8), 16: run})
        assert str(caught.value).startswith(label) and str(caught.value).count(label) == 1


def test_a_failure_in_pytest_is_readable():
    from _pytest._io.saferepr import saferepr

    shown = saferepr(in_space(ROUGH, 10))
    assert shown.startswith("<Failed: order 2 in space is not met. L² errors ")
    assert shown.endswith("The errors stall: the time steps are too coarse.>")
    assert "..." not in shown


def test_a_temporal_study_takes_a_reference():
    def study(problem, reference, **more):
        return sd.temporal_study(problem, [20, 40], scheme="l1", reference=reference, **more)

    exact, typed, fine = (study(SMOOTH, r) for r in ("exact", "t^2 exp(x)", "fine"))
    assert (exact.reference, typed.reference, fine.reference) == ("exact", "exact", "fine")
    np.testing.assert_allclose(exact.table["final"], typed.table["final"], rtol=1e-9)
    np.testing.assert_allclose(exact.table["largest"], fine.table["largest"], rtol=0.02)
    assert not any("Raise M" in remark for remark in exact.remarks)
    assert study(SMOOTH, "exact", M=4).remarks[0].code == "space-error-in-rates"
    assert "do not fall" in study(SMOOTH, "t^2").remarks[0]
    sine = sd.Problem(0.5, u0="sine")
    assert [study(sine, r).reference for r in (None, "exact", "fine")] == ["exact", "exact", "fine"]
    with pytest.raises(ValueError, match="needs a constant kappa"):
        study(sd.Problem(0.5, "1 + x t"), "exact")


def test_whole_keys_may_be_the_sizes_of_the_cells():
    long = sd.manufactured("t sin(πx/64)", 0.5, domain=sd.Interval(0, 64))
    grids = {h: np.arange(0, 65, h) for h in (4, 2, 1)}
    report = sd.check(long, {h: (x, np.sin(np.pi * x / 64) + h**2 / 99) for h, x in grids.items()})
    assert report.passed and report.table.index.name == "h"
    assert report.table["L2_rate"].iloc[-1] == pytest.approx(2)


def test_whole_lengths_of_steps_are_not_blamed_on_the_scheme():
    slow, x = sd.manufactured("t x", 0.5, T=100), nodes(8)
    report = sd.check(slow, {dt: (x, (100 + dt) * x) for dt in (10, 5, 2)}, order=1)
    assert not report.passed and codes(report)[0] == "step-sizes-as-counts"


def test_a_small_distance_to_another_function_is_not_called_zero():
    runs = {M: (nodes(M), 1.0003 * 2 * np.cos(2 * nodes(M))) for M in MESHES}
    assert "(0.03% of its norm)" in sd.check(LINEAR, runs).remarks[0]


def test_errors_that_neither_fall_nor_settle_are_not_called_convergence():
    def wavy(M):
        x = np.linspace(0, 1, M + 1)
        return x, x + 0.01 * np.sin(np.pi * x * M / 4)

    report = sd.check(sd.manufactured("t x", 0.5), wavy, order=2)
    assert codes(report)[0] == "errors-level"
