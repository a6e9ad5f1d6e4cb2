"""What a re-entrant corner does to the error.

It lowers the L² rate to 4/3 on the L-shape, but on these meshes the error of the rest of the
domain hides most of that. The largest error at a node shows it at once.
"""

from typing import Any

import numpy as np
import pandas as pd

import subdiffusion as sd
from subdiffusion.runtime.progress import Report, shares
from subdiffusion.studies.rates import rate_table
from subdiffusion_app.charts.card import bold
from subdiffusion_app.tabs.script import Script


def with_nodal_errors(
    study: sd.SpatialStudy, method: dict[str, Any], script: Script, report: Report
) -> pd.DataFrame:
    """The study's table. Where the domain is not convex, also the largest nodal errors at T."""
    problem = study.problem
    if not study.M_ref or problem.domain.convex:
        return study.table
    method, sizes = (
        {key: value for key, value in method.items() if key != "M"},
        [*study.M, study.M_ref],
    )
    *coarse, fine = (
        sd.solve(problem, M, **method, progress=part)
        for M, part in zip(sizes, shares(report, sizes), strict=True)
    )
    ends = np.cumsum([len(one.x) for one in coarse])
    wanted = np.split(fine.at(np.vstack([one.x for one in coarse]))[-1], ends[:-1])
    errors = [abs(one.u[-1] - u).max() for one, u in zip(coarse, wanted, strict=True)]
    script.lines += [
        f"*coarse, fine = (sd.solve(problem, M, **{method!r}) for M in {sizes})",
        "print([float(abs(one.u[-1] - fine.at(one.x)[-1]).max()) for one in coarse])",
    ]
    return study.table.join(rate_table("M", study.M, {"nodal": np.array(errors)}))


def words(table: pd.DataFrame, problem: sd.Problem) -> str:
    rate = table["nodal_rate"].iloc[-1] if "nodal" in table else np.nan
    if not np.isfinite(rate):
        return ""
    known = problem.domain == sd.DOMAINS["l-shape"] and problem.boundary in ("dirichlet", "neumann")
    theory = "; for this corner theory gives 2/3" * known
    return (
        f"The largest error at a node at T has the rate {bold(rate, 2)}, where a smooth solution "
        f"gives about 2{theory}. "
    )
