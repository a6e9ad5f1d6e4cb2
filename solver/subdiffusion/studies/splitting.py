"""Measures the two parts into which the paper's proof splits the error: u − uₕ = ρ − θ.

Here ρ = u − Rₕu and θ = uₕ − Rₕu, and Rₕ is the Ritz projection: (κ∇(u − Rₕu), ∇v) = 0 for all v of
the finite element space. The paper is the one cited in `paper.py`.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from subdiffusion import checks
from subdiffusion.arrays import batches
from subdiffusion.equation.equation import space_of
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import ordered, raises_warnings
from subdiffusion.runtime.progress import Progress, split_progress, track_progress
from subdiffusion.solve import solve
from subdiffusion.space.norms import Distance, norms
from subdiffusion.space.projection import ritz_projection_1d
from subdiffusion.studies import rates
from subdiffusion.studies.error_norms import kappa_integrals, zero_below_noise
from subdiffusion.studies.spatial import H1_NORMS, checked_meshes
from subdiffusion.studies.theory_study import TheoryStudy, require_interval

PARTS = ("rho_L2", "rho_H1", "theta_L2", "theta_H1")


@raises_warnings()
def splitting_study(
    problem: Problem,
    M: Iterable[int] | None = None,
    M_ref: int | None = None,
    N: int = 200,
    gamma: float | None = None,
    delta: float | None = None,
    *,
    h1_norm: str = "gradient",
    projection: str = "l2",
    progress: Progress = None,
) -> TheoryStudy:
    """Measure the L² and H¹ norms of ρ = u − Rₕu and θ = uₕ − Rₕu at each time level.

    The solution on the mesh M_ref stands for u. The Ritz projection Rₕ at tₙ uses κ(·, tₙ).

    Args:
        problem: Plain diffusion on an interval.
        M, M_ref, N, delta, h1_norm, projection, progress: As in `spatial_study`.
        gamma: ∇θ is largest at t^α ≈ h², so the default has earlier levels on every mesh.

    Returns:
        A TheoryStudy whose `curves` have the columns (part, M). Its `table` has the largest values
        under the weights of the paper's bounds: t^(α(2−δ)/2), and a further t^(α/2) for ∇θ.

    >>> table = splitting_study(Problem(0.5), M=[16, 32]).table
    >>> table.loc[32, ["rho_H1_rate", "theta_H1_rate"]].round().tolist()
    [1.0, 2.0]
    """
    require_interval(problem, "splitting")
    N = checks.whole("N", N, 1)
    meshes, M_ref = checked_meshes(problem, M, M_ref, N, fine=True)
    assert M_ref is not None
    gamma = rates.gamma_for_slope_fit(problem, meshes[-1], N) if gamma is None else gamma
    delta, remarks = rates.resolve_delta(problem, delta)
    weighted = checks.choice("h1_norm", h1_norm, H1_NORMS) == "kappa"
    values = np.empty((len(PARTS), len(meshes), N))
    with track_progress(progress, "splitting study") as report:
        fine_report, *coarse_reports = split_progress(report, [M_ref] * (1 + len(meshes)))
        fine = solve(problem, M_ref, N, gamma, projection=projection, progress=fine_report)
        fine_space, kappa, t = space_of(problem, M_ref), kappa_integrals(problem, fine), fine.t[1:]
        for i, (size, part) in enumerate(zip(meshes, coarse_reports, strict=True)):
            coarse = solve(problem, size, N, gamma, projection=projection, progress=part)
            space = space_of(problem, size)
            distance, lumped = Distance(space, fine_space), space.mass.sum(axis=0)
            for batch in batches(N, 2**18 // M_ref):
                u, fine_kappa = fine.u[1:][batch], np.array(kappa(t[batch]), order="C")
                # ∫κ and ∫κu′ over each coarse cell, as sums over the fine cells in it.
                coarse_kappa, flux = (
                    cells.reshape(len(u), size, -1).sum(axis=2)
                    for cells in (fine_kappa, fine_kappa * np.diff(u) / fine_space.mesh.volumes)
                )
                ritz = ritz_projection_1d(space, coarse_kappa, flux)
                if not len(space.dirichlet):
                    # Rₕu is then unique only up to a constant. Give it the same mean as u.
                    mass_defect = u @ fine_space.mass.sum(axis=0) - ritz @ lumped
                    ritz += mass_defect[:, None] / lumped.sum()
                theta = coarse.u[1:][batch] - ritz
                values[:2, i, batch] = distance(ritz, u, fine_kappa if weighted else None)
                values[2:, i, batch] = norms(space, theta, coarse_kappa if weighted else None)

    values = np.concatenate([zero_below_noise(pair, fine) for pair in (values[:2], values[2:])])
    powers = problem.alpha / 2 * (2 - delta + np.array([0, 0, 0, 1]))
    largest = (values * t ** powers[:, None, None]).max(axis=2)
    columns = pd.MultiIndex.from_product([PARTS, meshes], names=["part", "M"])
    settings = f"α = {problem.alpha:g}, δ = {delta:g}, N = {N}, γ = {gamma:g}, M_ref = {M_ref}"
    return TheoryStudy(
        f"Splitting: {settings}",
        pd.DataFrame(values.reshape(-1, N).T, pd.Index(t, name="t", copy=True), columns),
        rates.rate_table("M", meshes, dict(zip(PARTS, largest, strict=True))),
        ordered(problem.remarks, remarks),
        settings=settings,
    )
