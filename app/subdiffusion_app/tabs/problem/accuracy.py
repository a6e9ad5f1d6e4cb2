"""The tolerance and the times for which the Problem tab solves, and its time slider."""

import re
from contextlib import suppress
from functools import cache

import numpy as np

from subdiffusion_app.charts.card import short
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.parameters import MANTISSAS
from subdiffusion_app.settings.timeline import Timeline
from subdiffusion_app.tabs.problem.settings import BY_HAND, HAND_SETTINGS, ProblemSettings

LOG_TIMES_PER_DECADE = 20
MAX_STEP_STOPS = 400  # on the time slider, if the steps are set by hand


def _holds_u(formula: str) -> bool:
    return bool(re.search(r"(?<![A-Za-z_])u(?![A-Za-z_\d])", formula))


def _is_slow(state: ProblemSettings) -> bool:
    """Whether early times and small tolerances take seconds, as beyond 1D or at a sharp front."""
    return state.dimension > 1 or _holds_u(state.kappa)


def follows_a_drag(state: ProblemSettings) -> bool:
    """Whether a solve to the tolerance is quick enough to need no preview."""
    return not (_is_slow(state) or _holds_u(state.reaction))


def tolerance(state: ProblemSettings) -> float | None:
    """The tolerance to solve to, or None for the given mesh and steps."""
    if state.accuracy != "auto":
        return None if state.accuracy == BY_HAND else float(state.accuracy)
    if state.dimension == 3 or state.domain == "mesh":  # even 1% can take minutes there
        return None
    return 1e-4 if follows_a_drag(state) else 1e-2 if _is_slow(state) else 1e-3


def unused_inputs(state: ProblemSettings) -> tuple[str, ...]:
    if tolerance(state) is None:
        return ("time_share",)
    return (*HAND_SETTINGS, "grading", "towards", *(() if state.nodes else ("nodes",)))


def shares(state: ProblemSettings) -> tuple[float, ...]:
    """The times to solve for, as shares of T. They are spaced to suit the plot's axis."""
    if _is_slow(state):
        return _shares(3 if state.log_axes else 2, state.log_axes)
    return _shares(6 if state.log_axes else 4, state.log_axes)


@cache
def _shares(decades: int, log: bool) -> tuple[float, ...]:
    if log:
        spaced = np.logspace(-decades, 0, LOG_TIMES_PER_DECADE * decades + 1)
        return (0.0, *(float(f"{share:.2g}") for share in spaced))
    early = (float(f"{digits}e{power}") for power in range(-decades, -1) for digits in MANTISSAS)
    return tuple(sorted({*early, *(k / 100 for k in range(101))}))


def timeline(state: ProblemSettings) -> Timeline:
    """A slider in real time: over the times that are solved for, or over the given steps."""
    T = 1.0
    with suppress(ValueError):  # the view reports a bad T
        T = abs(typed.number("T", state.T)) or T
    if tolerance(state):
        return Timeline("Time t", "time_share", {short(T * each): each for each in shares(state)})
    steps = np.linspace(0, state.N, min(state.N, MAX_STEP_STOPS) + 1).round().astype(int).tolist()
    return Timeline("Time t", "n", {short(T * (n / state.N) ** state.gamma): n for n in steps})
