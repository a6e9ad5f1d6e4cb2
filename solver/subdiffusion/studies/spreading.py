"""Compares subdiffusion with the heat equation: how a pulse spreads, and how a mode decays."""

import numpy as np
import pandas as pd

from subdiffusion.arrays import Array
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import Problem
from subdiffusion.quadrature.rule import gauss_rule
from subdiffusion.remarks import raises_warnings
from subdiffusion.runtime.progress import Progress, split_progress, track_progress
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.interval import Interval
from subdiffusion.space.norms import norms
from subdiffusion.studies.rates import fit_slope
from subdiffusion.studies.theory_study import TheoryStudy

T, N, GAMMA = 100.0, 400, 5  # the time grid of all four solves
LONG_INTERVAL = Interval(-150, 150, grading=3, towards=0)  # the pulse never reaches its ends
PULSE = "exp(-(x/0.01)^2)"


@raises_warnings()
def spreading_study(alpha: float, *, progress: Progress = None) -> TheoryStudy:
    """Two experiments with κ = 1, each for `alpha` and for the heat equation.

    The TheoryStudy's `curves` have the columns (quantity, equation). "msd" is the growth of the
    mean squared displacement of a narrow pulse, which should be 2t^α/Γ(1+α). "norm" is ‖u(t)‖/‖u₀‖
    for u₀ = sin πx on (0, 1), which should fall as t^(−α) in the end. `progress` is as in `solve`.

    >>> spreading_study(0.6).table["fitted_slope"].round(1).tolist()
    [0.6, 1.0, -0.6]
    """
    curves = {}
    with track_progress(progress, "spreading study") as report:
        equations = {"subdiffusion": alpha, "heat": 1}
        for (name, order), part in zip(
            equations.items(), split_progress(report, [1, 1]), strict=True
        ):
            pulse = solve(
                Problem(order, u0=PULSE, T=T, domain=LONG_INTERVAL), 2048, N, GAMMA, progress=part
            )
            curves["msd", name] = second_moment(pulse)[1:] - second_moment(pulse)[0]
            mode = Problem(order, u0="sine", T=T)
            l2_norms = norms(space_of(mode, 64), solve(mode, 64, N, GAMMA, progress=False).u)[0]
            curves["norm", name] = l2_norms[1:] / l2_norms[0]
    t = pulse.t[1:]
    fitted = [
        fit_slope(t, curves["msd", "subdiffusion"], t > 1e-4),
        fit_slope(t, curves["msd", "heat"], t > 1e-4),
        fit_slope(t, curves["norm", "subdiffusion"], t > 10) if alpha < 1 else np.nan,
    ]
    predicted = [alpha, 1.0, -alpha if alpha < 1 else np.nan]
    settings = f"α = {alpha:g}"
    return TheoryStudy(
        f"Spreading: {settings}",
        pd.DataFrame(curves, pd.Index(t, name="t", copy=True))
        .sort_index(axis=1)
        .rename_axis(columns=["quantity", "equation"]),
        pd.DataFrame(
            {"fitted_slope": fitted, "predicted_slope": predicted},
            pd.Index(["msd", "msd of heat", "norm"], name="quantity"),
        ),
        settings=settings,
    )


def second_moment(solution: Solution) -> Array:
    """∫x²u dx / ∫u dx at each time of a solution in 1D."""
    mesh = solution._mesh
    rule = gauss_rule(mesh.corners, mesh.volumes, 2)
    return (
        solution.u
        @ mesh.assemble_vector(rule.moments(rule.points**2, len(mesh.cells))[0])
        / solution.mass
    )
