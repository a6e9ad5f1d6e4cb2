"""Measures the effect of a re-entrant corner on the error.

On the L-shape the corner lowers the L² rate to 4/3. On the coarse meshes of the dashboard, the
error in the rest of the domain hides most of that, but the largest nodal error shows it at once.
"""

from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.runtime.progress import ProgressCallback, split_progress
from subdiffusion.studies.rates import rate_table
from subdiffusion_app.charts.card import bold
from subdiffusion_app.tabs.script import Script


def with_nodal_errors(
    study: sd.SpatialStudy, method: dict[str, Any], script: Script, report: ProgressCallback
) -> pd.DataFrame:
    """The study's table, with the largest nodal errors at T and their rates as further columns.

    They are added only if the domain is not convex, the reference is a fine mesh and the degree 1.
    """
    problem = study.problem
    if not study.M_ref or problem.domain.convex or study.degree > 1:
        return study.table
    method = {key: value for key, value in method.items() if key != "M"}
    sizes = [*study.M, study.M_ref]
    *coarse, fine = (
        sd.solve(problem, M, **method, progress=part)
        for M, part in zip(sizes, split_progress(report, sizes), strict=True)
    )
    ends = np.cumsum([len(one.x) for one in coarse])
    references = np.split(fine.at(np.vstack([one.x for one in coarse]))[-1], ends[:-1])
    errors = [abs(one.u[-1] - u).max() for one, u in zip(coarse, references, strict=True)]
    script.lines += [
        f"*coarse, fine = (sd.solve(problem, M, **{method!r}) for M in {sizes})",
        "print([float(abs(one.u[-1] - fine.at(one.x)[-1]).max()) for one in coarse])",
    ]
    return study.table.join(rate_table("M", study.M, {"nodal": np.array(errors)}))


def caption_text(table: pd.DataFrame, problem: sd.Problem) -> str:
    """A sentence on the rate of the nodal errors, or "" if the table has no such rate."""
    rate = table["nodal_rate"].iloc[-1] if "nodal" in table else np.nan
    if not np.isfinite(rate):
        return ""
    rate_is_known = problem.domain == sd.DOMAINS["l-shape"] and problem.boundary in (
        "dirichlet",
        "neumann",
    )
    theory = "; for this corner theory gives 2/3" if rate_is_known else ""
    return (
        f"The largest error at a node at T has the rate {bold(rate, 2)}, where a smooth solution "
        f"gives about 2{theory}. "
    )
