"""The two soil columns as fits. Release 468dc49 can run `without_capacity` too."""

import io
import runpy
from pathlib import Path

import pandas as pd

import subdiffusion as sd

# By its path, so that an earlier release's package cannot stand in for it.
SAMPLES = runpy.run_path(
    str(Path(__file__).parents[1] / "app/subdiffusion_app/tabs/data/columns.py")
)


def outflow(name):
    table = pd.read_csv(io.StringIO(SAMPLES["COLUMNS"][name]))
    return table.set_axis(["t", "u"], axis=1).assign(x=1.0)


def column(name, kappa="D", velocity=1, **others):
    """φ(∂ₜ)u + u′ = D u″, on a column that is long enough to have no end."""
    inlet = {"left": sd.Dirichlet(f"t < {SAMPLES['PULSES'][name]}")}
    domain = sd.Interval(0, 6)
    return sd.Problem(1, kappa, 0, boundary=inlet, domain=domain, velocity=velocity, **others)


def without_capacity(name):
    """The fit of α, D = 1/(PR) and v = 1/R."""
    problem = column(name, velocity="v", parameters={"D": 0.1, "v": 1})
    return sd.fit(problem, outflow(name), ["alpha", "D", "v"], progress=False)
