"""The experiment of K. Mustapha, "FEM for time-fractional diffusion equations, novel optimal
error analyses": its Tables 1 and 2, recomputed beside the printed values.
"""

from importlib.resources import files

import pandas as pd

from subdiffusion import checks
from subdiffusion.problem.problem import Problem
from subdiffusion.runtime.progress import Progress, reporting, shares
from subdiffusion.studies.spatial import SpatialStudy, spatial_study

__all__ = ["WHY_TWO", "printed", "problem", "study", "tables"]

ALPHAS = (0.3, 0.5, 0.8)
KAPPA = {"stated": "2 + sin(2*pi*x) + t^(2 + alpha)", "tabulated": "1 + t^(3/2)"}
WHY_TWO = (
    "The paper's text states κ = 2 + sin 2πx + t²⁺ᵅ and a log factor in the weight, which gives "
    "the printed rates but about half the printed errors. With κ = 1 + t√t and no log factor, "
    "every printed number comes out. That the tables were computed so is our inference from the "
    "numbers, not a statement of the author's."
)


def problem(alpha: float, variant: str = "stated") -> Problem:
    """The paper's Problem for `alpha`.

    The `variant` is "stated", as in its text, or "tabulated", which gives the printed numbers.

    >>> problem(0.5, "tabulated").kappa
    '1 + t^(3/2)'
    """
    return Problem(alpha, kappa=KAPPA[checks.choice("variant", variant, KAPPA)], u0="step")


def study(alpha: float, variant: str = "stated", *, progress: Progress = None) -> SpatialStudy:
    """The SpatialStudy of `problem(alpha, variant)` at the paper's full size.

    α = 0.7 gives its Figure 1. `progress` is as in `solve`.

    >>> print(f"{study(0.5, 'tabulated').table['L2'][16]:.4e}")
    1.7497e-04
    """
    stated = checks.choice("variant", variant, KAPPA) == "stated"
    return spatial_study(
        problem(alpha, variant),
        M=(16, 32, 64, 128, 256),
        M_ref=1024,
        N=5000,
        gamma=2,
        log_factor=stated,
        progress=progress,
    )


def printed() -> pd.DataFrame:
    """Tables 1 (L2) and 2 (H1) as the paper prints them, indexed by (alpha, M).

    >>> print(f"{printed()['L2'][0.5, 16]:.4e}")
    1.7497e-04
    """
    with files("subdiffusion.studies").joinpath("published_tables.csv").open() as stream:
        return pd.read_csv(stream, index_col=["alpha", "M"])


def tables(variant: str = "tabulated", *, progress: Progress = None) -> pd.DataFrame:
    """Both tables for a `variant` of `problem`, indexed by (alpha, M), in columns (norm, quantity).

    The quantities are error, printed, gap (relative), rate and printed_rate. `progress` is as in
    `solve`.

    >>> bool(tables()["L2", "gap"].abs().max() < 1e-4)
    True
    """
    with reporting(progress, "the paper's tables") as report:
        parts = zip(ALPHAS, shares(report, [1] * len(ALPHAS)), strict=True)
        found = {alpha: study(alpha, variant, progress=part).table for alpha, part in parts}
    ours, theirs = pd.concat(found, names=["alpha"]), printed()
    columns = {}
    for norm in ("L2", "H1"):
        columns[norm, "error"] = ours[norm]
        columns[norm, "printed"] = theirs[norm]
        columns[norm, "gap"] = ours[norm] / theirs[norm] - 1
        columns[norm, "rate"] = ours[f"{norm}_rate"]
        columns[norm, "printed_rate"] = theirs[f"{norm}_rate"]
    return pd.DataFrame(columns)
