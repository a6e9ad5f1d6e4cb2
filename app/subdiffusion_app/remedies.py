"""What the dashboard advises, in terms of its own controls.

The remedy of a remark or an error from the library may name arguments that the page lacks, such as
`tol`. The page keeps the cause, and looks up a remedy of its own by the code.
"""

from collections.abc import Mapping

from subdiffusion.remarks import Remark, from_error

Remedies = Mapping[str, str]
"""A remedy for each code. It may hold {names} from the remark's `details`, or be empty."""

_SHORTEN_STEPS = (
    "Raise N or γ, or lower h. If it still fails at the same time, the solution blows up."
)
REMEDIES: Remedies = {
    "blow-up": _SHORTEN_STEPS,
    "cell-peclet": "With h {factor} times smaller, it is below 1.",
    "growth-too-fast": _SHORTEN_STEPS,
    "likely-blow-up": "Lower T.",
    "linear-solver-failed": "If κ changes fast in time, raise N.",
    "long-first-steps": "Raise γ or N, or use “Pick N and γ” on Explore.",
    "long-steps": "Raise N, or use “Pick N and γ” on Explore.",
    "newton-failed": _SHORTEN_STEPS,
    "short-pulses": "Choose the DG scheme, which integrates over each step, or raise N.",
    "switching-reaction": "Check the result with a smaller h and a larger N.",
    "time-error-in-rates": "Raise N or γ to see the rates in space.",
    "too-stiff": "Lower κ there, which hardly changes u.",
    "unresolved-layer": "Lower h, or shorten the domain.",
}
# An exported page has no server, so it cannot pick the steps.
OFFLINE: Remedies = {"long-first-steps": "Raise γ or N.", "long-steps": "Raise N."}


def for_page(found: Remark | BaseException, remedies: Remedies = REMEDIES) -> Remark:
    """The remark or the error, with the remedy that `remedies` has for its code, if any."""
    remark = found if isinstance(found, Remark) else from_error(found)
    if remark.code not in remedies:
        return remark
    remedy = remedies[remark.code].format(**remark.details)
    return Remark(remark.cause, remedy, remark.code, remark.level, remark.details)
