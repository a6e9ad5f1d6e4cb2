"""Runs `check` on solvers from pycaputo, and measures rates on random manufactured problems."""

import sys

import numpy as np
from pycaputo.controller import make_graded_controller
from pycaputo.derivatives import CaputoDerivative
from pycaputo.events import StepCompleted
from pycaputo.fode import caputo
from pycaputo.stepping import evolve

import subdiffusion as sd
from tests.solver.exact.test_manufactured import KINDS, random_problem, rates

ALPHA, SEEDS = 0.6, range(1, 6)
# Central differences are exact for a parabola, and both methods for a u that is linear in t.
SMOOTH = sd.manufactured("(1 + t^3) x (1 - x)", ALPHA)
ROUGH = sd.manufactured("t^α x (1 - x)", ALPHA)
WAVY = sd.manufactured("(1 + t^3) sin(πx)", ALPHA)


def theirs(method, problem, M, N, grading=1):
    """The method of lines, with the pasted source. The values are those at the inner nodes."""
    data, x = {}, np.arange(1, M) / M
    exec(problem.code("numpy"), data)
    laplace = M**2 * (np.eye(M - 1, k=1) - 2 * np.eye(M - 1) + np.eye(M - 1, k=-1))

    class Linear(method):
        def solve(self, t, y0, c, r):
            c = np.ravel(c)[0]
            return np.linalg.solve(np.eye(M - 1) - c * laplace, r + c * data["source"](x, t))

    control = make_graded_controller(0.0, problem.T, nsteps=N, r=grading)
    stepper = Linear(
        ds=(CaputoDerivative(problem.alpha),) * (M - 1),
        control=control,
        source=lambda t, y: laplace @ y + data["source"](x, t),
        source_jac=None,
        y0=(data["u0"](x),),
    )
    events = evolve(stepper, dtinit=control.timesteps[0])
    return [event.y for event in events if isinstance(event, StepCompleted)][-1]


CASES = {
    "trapezoidal, in time": (lambda N: theirs(caputo.Trapezoidal, SMOOTH, 8, N), SMOOTH, 2, True),
    "trapezoidal, in space": (lambda M: theirs(caputo.Trapezoidal, WAVY, M, 800), WAVY, 2, True),
    "trapezoidal, 10 steps": (lambda M: theirs(caputo.Trapezoidal, WAVY, M, 10), WAVY, 2, False),
    "L1, in time": (lambda N: theirs(caputo.L1, SMOOTH, 8, N), SMOOTH, 2 - ALPHA, True),
    "L1, rough, in time": (lambda N: theirs(caputo.L1, ROUGH, 8, N), ROUGH, 2 - ALPHA, False),
    "backward Euler, in time": (
        lambda N: theirs(caputo.BackwardEuler, SMOOTH, 8, N), SMOOTH, 1, True,
    ),
}  # fmt: skip

wrong = 0
for name, (solver, problem, order, should_pass) in CASES.items():
    refine = "time" if "in time" in name else "space"
    report = sd.check(problem, solver, order, refine=refine, progress=False)
    print(f"pycaputo's {name}: {report!r}")
    wrong += report.passed != should_pass


def rates_in_space(problem):
    """The rates, with four times the steps if the error in time hides that of the mesh."""
    found = rates(problem)
    return found if found["L2"] > 1.9 else rates(problem, finer=4)


found = {kind: [rates_in_space(random_problem(kind, seed)) for seed in SEEDS] for kind in KINDS}
for norm, order in (("L2", 2), ("H1", 1)):
    values = [each[norm] for of_a_kind in found.values() for each in of_a_kind]
    print(f"{len(values)} random problems: {norm} rates {min(values):.2f} to {max(values):.2f}")
    wrong += min(values) < 0.9 * order
sys.exit(bool(wrong))
