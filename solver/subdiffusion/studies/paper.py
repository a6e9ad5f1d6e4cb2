"""Recomputes Tables 1 and 2 of the paper, and compares them with the printed values.

The paper is K. Mustapha, "FEM for time-fractional diffusion equations, novel optimal error
analyses".
"""

from importlib.resources import files

import pandas as pd

from subdiffusion import checks
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import raises_warnings, silenced, warn_caller
from subdiffusion.runtime.progress import Progress, split_progress, track_progress
from subdiffusion.studies.spatial import SpatialStudy, spatial_study

__all__ = ["WHY_TWO", "printed", "problem", "study", "tables"]

ALPHAS = (0.3, 0.5, 0.8)
KAPPA = {"stated": "2 + sin(2*pi*x) + t^(2 + alpha)", "tabulated": "1 + t^(3/2)"}
# Explains to the user why there are two variants of the problem.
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


@raises_warnings()
def study(alpha: float, variant: str = "stated", *, progress: Progress = None) -> SpatialStudy:
    """The SpatialStudy of `problem(alpha, variant)` with the paper's meshes and time steps.

    α = 0.7 gives the paper's Figure 1. `progress` is as in `solve`.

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

    The quantities are `error` and `rate` as computed here, `printed` and `printed_rate` as in the
    paper, and `gap`, which is error/printed − 1. `progress` is as in `solve`.

    >>> bool(tables()["L2", "gap"].abs().max() < 1e-4)
    True
    """
    with silenced(), track_progress(progress, "the paper's tables") as report:
        parts = zip(ALPHAS, split_progress(report, [1] * len(ALPHAS)), strict=True)
        studies = {alpha: study(alpha, variant, progress=part) for alpha, part in parts}
    warn_caller(*(each.remarks for each in studies.values()))
    computed = pd.concat({alpha: each.table for alpha, each in studies.items()}, names=["alpha"])
    published = printed()
    columns = {}
    for norm in ("L2", "H1"):
        columns[norm, "error"] = computed[norm]
        columns[norm, "printed"] = published[norm]
        columns[norm, "gap"] = computed[norm] / published[norm] - 1
        columns[norm, "rate"] = computed[f"{norm}_rate"]
        columns[norm, "printed_rate"] = published[f"{norm}_rate"]
    return pd.DataFrame(columns)
