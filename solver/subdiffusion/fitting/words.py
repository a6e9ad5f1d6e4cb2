"""A fit's conclusion and its cautions, in plain sentences."""

import math
from collections.abc import Iterator, Mapping, Sequence

from subdiffusion.fitting.measurements import Measurements
from subdiffusion.fitting.unknowns import Unknown
from subdiffusion.remarks import Remark, conclusion, note, warning

SYMBOLS = {"alpha": "α", "kappa": "κ"}
WIDE = 0.1  # a standard error of α that leaves much open
MIMIC = note(
    "Ordinary diffusion whose κ falls with time can mimic α < 1, and so can traps or a mixture of "
    "sizes: a fit alone does not tell the mechanism.",
    code="mechanism-unknown",
)
ONE_TIME = warning(
    "All data are from one time, so α rests on the shape of one profile alone. That says little: "
    "a κ which depends on u changes the shape too.",
    code="single-time",
)


def symbol(name: str) -> str:
    return SYMBOLS.get(name, name)


def estimate(alpha: float, interval: tuple[float, float]) -> str:
    """With the digits that tell the ends apart from each other, and from 1."""
    low, high = interval
    gap = min(high - low, 1 - high or 1)
    digits = min(6, max(2, math.ceil(-math.log10(max(gap, 1e-6)) + 0.5)))
    best, first, last = ("1" if a == 1 else f"{a:.{digits}f}" for a in (alpha, low, high))
    return f"α = {best} (95% interval {first} to {last})"


def verdict(
    alpha: float, interval: tuple[float, float] | None, differs: bool, fits: bool
) -> Remark:
    """`differs` says whether α < 1 is significantly better than α = 1."""
    if interval is None:
        fixed = f"α was held at {alpha:g}, so this fit does not test for subdiffusion"
        if fits:
            return conclusion(f"{fixed}.", code="alpha-fixed")
        return conclusion(f"The model does not fit these data; {fixed}.", code="does-not-fit")
    found = estimate(alpha, interval)
    if not fits and differs:
        return conclusion(
            f"The model does not fit these data for any α, so although {found} comes closer than "
            "ordinary diffusion, that does not establish subdiffusion.",
            code="does-not-fit",
        )
    if not fits:
        reason = f"{found} does not clearly beat ordinary diffusion"
        reason = f"ordinary diffusion comes closest, with {found}" if alpha == 1 else reason
        return conclusion(
            "The model does not fit these data for any α, and they show no subdiffusion: "
            f"{reason}.",
            code="does-not-fit",
        )
    if differs:
        return conclusion(
            f"The data tell subdiffusion from ordinary diffusion: {found} fits clearly better.",
            code="subdiffusive",
        )
    if alpha == 1:
        reason = f"the best fit is ordinary diffusion, {found}"
    else:
        reason = f"they do not tell {found} from ordinary diffusion"
    return conclusion(f"The data show no subdiffusion: {reason}.", code="not-subdiffusive")


def against(evidence: Sequence[str], any_alpha: bool) -> Iterator[Remark]:
    if evidence:
        yield warning(
            f"The residuals show that {'no α fits' if any_alpha else 'this α does not fit'}: "
            f"{', and '.join(evidence)}. Either the model lacks something, or the errors are not "
            "independent and as stated. The intervals assume both, so do not rely on them.",
            code="residual-pattern",
        )


def undetermined(
    unknowns: Sequence[Unknown],
    values: Mapping[str, float],
    intervals: Mapping[str, tuple[float, float]],
    standard_errors: Mapping[str, float],
) -> Iterator[Remark]:
    for unknown in unknowns:
        name, value, (low, high) = (
            symbol(unknown.name),
            values[unknown.name],
            intervals[unknown.name],
        )
        error = standard_errors[unknown.name]
        below, above = low == unknown.limit(-1), high == unknown.limit(1)
        endless = (low == -math.inf or (low == 0 and unknown.shape == "rate")), high == math.inf
        if below and above:
            yield warning(
                f"{name} is not determined: any value that it may take fits about as well.",
                code="undetermined",
            )
        elif any(endless):
            side = f"below {high:.3g}" if endless[0] else f"above {low:.3g}"
            yield warning(
                f"{name} is not determined: the data only say that it is {side}.",
                code="undetermined",
            )
        elif error == math.inf:
            yield warning(
                f"{name} is not determined: other parameters can make up for a change in it.",
                code="undetermined",
            )
        elif unknown.shape == "order" and (high - low > 3 * WIDE or error > WIDE):
            wide = f"its standard error is wide, {error:.2f}, and " * (error > WIDE)
            yield warning(
                f"α is poorly determined: {wide}it may lie from {low:.2f} to {high:.2f}.",
                code="poorly-determined",
            )
        elif unknown.shape == "rate" and high > 10 * low:
            yield warning(
                f"{name} is poorly determined: its interval spans a factor of {high / low:.2g}.",
                code="poorly-determined",
            )
        if unknown.bound_at(value) and (unknown.name, value) != ("alpha", 1):
            yield warning(
                f"{name} lies at its bound, {value:g}, which the fit depends on.", code="at-bound"
            )


def kappa_unit(data: Measurements, alpha: float | None = None) -> str:
    power = "^α" if alpha is None else "" if alpha == 1 else f"^{alpha:.3g}"
    return f"{data.unit('x') or 'length'}²/{data.unit('t') or 'time'}{power}"


def on_kappa(data: Measurements, classical: bool) -> Remark:
    if classical:
        return note(f"κ has the unit {kappa_unit(data, 1)}.", code="kappa-unit")
    here = f", here {kappa_unit(data)}" if data.unit("x") or data.unit("t") else ""
    return note(
        f"κ has the unit length²/time^α{here}, so its values for different α cannot be compared.",
        code="kappa-unit",
    )


def on_error(share: float) -> Remark:
    return warning(
        f"The solves could not be made fine enough: their error may move a value by {share:.2g} "
        "standard errors.",
        code="solver-error",
    )
