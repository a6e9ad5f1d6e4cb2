"""Time-fractional diffusion, ∂ₜᵅu + b·∇u − div(κ∇u) = f + r, by finite elements.

The names below are the library's public face. All else may change.
"""

from subdiffusion.checking.check import check
from subdiffusion.checking.report import CheckReport
from subdiffusion.display.figures import save_figure
from subdiffusion.errors import ConvergenceError, TooLargeError
from subdiffusion.exact.manufactured import manufactured
from subdiffusion.exact.series import exact_solution
from subdiffusion.files.data import read_data
from subdiffusion.fitting.compare import compare
from subdiffusion.fitting.comparison import Comparison
from subdiffusion.fitting.driver import fit
from subdiffusion.fitting.result import Fit
from subdiffusion.formula import FormulaError
from subdiffusion.high_order_solution import load
from subdiffusion.problem.boundary import Dirichlet, Neumann, Outflow, Robin
from subdiffusion.problem.catalogue import DOMAINS, INITIAL_DATA
from subdiffusion.problem.problem import Problem
from subdiffusion.remarks import Remark, RemarkWarning
from subdiffusion.runtime.cache import cache_info, clear_cache, set_cache_size
from subdiffusion.solution import Solution
from subdiffusion.solve import solve
from subdiffusion.space.box import Box
from subdiffusion.space.interval import Interval
from subdiffusion.space.polygon import Polygon
from subdiffusion.space.reading.mesh_files import read_mesh
from subdiffusion.special import mittag_leffler
from subdiffusion.studies import paper
from subdiffusion.studies.regularity import regularity_study, with_regularity
from subdiffusion.studies.spatial import SpatialStudy, spatial_study
from subdiffusion.studies.splitting import splitting_study
from subdiffusion.studies.spreading import spreading_study
from subdiffusion.studies.sweep import sweep
from subdiffusion.studies.temporal import TemporalStudy, temporal_study
from subdiffusion.studies.theory_study import TheoryStudy
from subdiffusion.studies.walks import random_walks

__all__ = [
    "DOMAINS",
    "INITIAL_DATA",
    "Box",
    "CheckReport",
    "Comparison",
    "ConvergenceError",
    "Dirichlet",
    "Fit",
    "FormulaError",
    "Interval",
    "Neumann",
    "Outflow",
    "Polygon",
    "Problem",
    "Remark",
    "RemarkWarning",
    "Robin",
    "Solution",
    "SpatialStudy",
    "TemporalStudy",
    "TheoryStudy",
    "TooLargeError",
    "cache_info",
    "check",
    "clear_cache",
    "compare",
    "exact_solution",
    "fit",
    "load",
    "manufactured",
    "mittag_leffler",
    "paper",
    "random_walks",
    "read_data",
    "read_mesh",
    "regularity_study",
    "save_figure",
    "set_cache_size",
    "solve",
    "spatial_study",
    "splitting_study",
    "spreading_study",
    "sweep",
    "temporal_study",
    "with_regularity",
]
