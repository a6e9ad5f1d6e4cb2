"""What the dashboard advises, in terms of its own controls.

The remedy of a remark or an error from the library may name arguments that the page lacks, such as
`tol`. The page keeps the cause, and looks up a remedy of its own by the code.
"""

from collections.abc import Mapping

from subdiffusion.remarks import Remark, from_error

Remedies = Mapping[str, str]
"""A remedy for each code. It may hold {names} from the remark's `details`, or be empty."""

STEP_FAILURES = ("blow-up", "growth-too-fast", "newton-failed")
_SHORTEN_STEPS = (
    "Raise N or γ, or lower h. If it still fails at the same time, the solution blows up."
)
REMEDIES: Remedies = {
    **dict.fromkeys(STEP_FAILURES, _SHORTEN_STEPS),
    "cell-peclet": "With h {factor} times smaller, it is below 1.",
    "cells-too-small": "Lower the grading, raise h, or move the interval nearer to 0.",
    "decayed-below-tolerance": "Lower T, or ask for more under “Accuracy”.",
    "drift-through-wall": (
        "On the Problem tab, choose “Conservative drift” under “More terms” for a closed wall, or "
        "“Outflow” for an outlet."
    ),
    "error-unchecked": "Check the result with a smaller h and a larger N.",
    "first-step-too-small": "Lower γ or N.",
    "flux-sign": "For what leaves, write a minus sign under “Measured”, or check the values' sign.",
    "kappa-norm-nonlinear": "Choose the H¹ norm without κ.",
    "kappa-norm-of-matrix": "Choose the H¹ norm without κ.",
    "layer-too-thin": "Make the layer thicker and its κ larger by the same factor.",
    "likely-blow-up": "Lower T.",
    "linear-solver-failed": "If κ changes fast in time, raise N.",
    "long-first-steps": "Raise γ or N, or use “Pick N and γ” on Explore.",
    "long-steps": "Raise N, or use “Pick N and γ” on Explore.",
    "mechanism-unknown": "Press Compare to fit such rivals too.",
    "mesh-format": "Drop a mesh file such as .msh or .vtu.",
    "mesh-nonconforming": "Mesh the pieces as one.",
    "mesh-welded": "",
    "no-free-node": "Lower h.",
    "no-logarithm": "Leave out the values that are not positive, or turn off “Fit the logarithms”.",
    "no-positions": "Write mean or total under “Measured”.",
    "outlier": "One point can decide a fit. Check it, or use “Leave out outliers” in “Options”.",
    "part-too-small": "Lower h.",
    "several-positions": "Write value under “Measured”, or give the positions' column no role.",
    "short-pulses": "Choose the DG scheme, which integrates over each step, or raise N.",
    "solver-error-unknown": "",
    "space-error-in-rates": "Lower h to see the rates in time.",
    "switching-reaction": "Check the result with a smaller h and a larger N.",
    "time-error-in-rates": "Raise N or γ to see the rates in space.",
    "tolerance-unreachable": "",
    "too-many-steps": "Lower N. A larger γ often gives the same accuracy with fewer steps.",
    "too-many-unknowns": "Raise h, or lower the degree.",
    "too-much-memory": "Raise h, or lower N.",
    "too-stiff": "Lower κ there, which hardly changes u.",
    "uneven-scatter": (
        "Give uncertainties that follow it, or switch “Fit the logarithms” in “Options”, which "
        "weighs by the value."
    ),
    "unknown-parameter": "Name κ, or parameters of the Problem tab.",
    "unresolved-layer": "Lower h, shorten the domain, or grade the mesh under “Method”.",
}
# An exported page has no server, so it cannot pick the steps.
OFFLINE: Remedies = {"long-first-steps": "Raise γ or N.", "long-steps": "Raise N."}


def for_page(found: Remark | BaseException, own: Remedies | None = None) -> Remark:
    """The remark or the error, with the page's remedy for its code, if there is one.

    `own` holds the remedies of one tab or export, which go before the shared ones.
    """
    remark = found if isinstance(found, Remark) else from_error(found)
    remedy = (own or {}).get(remark.code, REMEDIES.get(remark.code))
    if remedy is None:
        return remark
    remedy = remedy.format(**remark.details)
    return Remark(remark.cause, remedy, remark.code, remark.level, remark.details)
