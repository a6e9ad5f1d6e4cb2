"""The remarks of a fit: its conclusion, the warnings about its parameters, and its notes."""

import math
from collections.abc import Iterator, Mapping, Sequence

from subdiffusion.fitting.free_parameter import FreeParameter
from subdiffusion.fitting.goodness_of_fit import Judgement
from subdiffusion.fitting.measurements import Measurements
from subdiffusion.remarks import Remark, conclusion, note, warning

SYMBOLS = {"alpha": "α", "kappa": "κ", "beta": "β"}
# α is poorly determined if its standard error exceeds this, or its interval is three times as wide.
LARGE_ALPHA_ERROR = 0.1
MECHANISM_UNKNOWN = note(
    "Ordinary diffusion whose κ falls with time can mimic α < 1, and so can traps or a mixture of "
    "sizes: a fit alone does not tell the mechanism.",
    "compare() fits those rivals too.",
    code="mechanism-unknown",
)
SOLVER_ERROR_UNKNOWN = warning(
    "The error of the solves is not known, since a more accurate solve at the fitted values fails.",
    "Solve fit.problem with tol to see why.",
    code="solver-error-unknown",
)
FLUX_SIGN = warning(
    "The model's flux has the opposite sign to the data. A flux counts as positive inwards.",
    "For what leaves, write a minus sign in measured, as in '-flux_right'.",
    code="flux-sign",
)
SINGLE_TIME = warning(
    "All data are from one time, so α rests on the shape of one profile alone. That says little: "
    "a κ which depends on u changes the shape too.",
    code="single-time",
)


def symbol(name: str) -> str:
    """How a parameter's name is displayed."""
    return SYMBOLS.get(name, name)


def listed_values(values: Mapping[str, float]) -> str:
    return ", ".join(f"{symbol(name)} = {value:.3g}" for name, value in values.items())


def _format_alpha(alpha: float, interval: tuple[float, float]) -> str:
    """α and its interval, with enough digits to tell the ends from each other and from 1."""
    low, high = interval
    gap = min(high - low, 1 - high or 1)
    digits = min(6, max(2, math.ceil(-math.log10(max(gap, 1e-6)) + 0.5)))
    best, first, last = ("1" if a == 1 else f"{a:.{digits}f}" for a in (alpha, low, high))
    return f"α = {best} (95% interval {first} to {last})"


def within(misfit: float) -> str:
    return f"within {max(100 * misfit, 0.01):.2g}% of their range"


def fit_conclusion(
    alpha: float,
    interval: tuple[float, float] | None,
    significant: bool,
    judged: Judgement,
    has_alpha: bool,
) -> Remark:
    """Whether the data show subdiffusion, in one sentence.

    Args:
        interval: The confidence interval of α, or None if α was fixed.
        significant: Whether α < 1 fits significantly better than α = 1.
        has_alpha: False if α is not what the fit is about, as for a memory without it.
    """
    adequate, follows = judged.adequate, f"The model follows them {within(judged.misfit)}."
    if not has_alpha and adequate:
        return conclusion(follows.replace("them", "the data"), code="follows")
    if not has_alpha:
        return conclusion("The model does not fit these data.", code="does-not-fit")
    if interval is None:
        fixed = f"α was fixed at {alpha:g}, so this fit does not test for subdiffusion"
        if adequate:
            return conclusion(
                f"The model follows the data {within(judged.misfit)}; {fixed}.", code="alpha-fixed"
            )
        return conclusion(f"The model does not fit these data; {fixed}.", code="does-not-fit")
    estimate = _format_alpha(alpha, interval)
    if not adequate and significant:
        return conclusion(
            f"The model does not fit these data for any α, so although {estimate} comes closer "
            "than ordinary diffusion, that does not establish subdiffusion.",
            code="does-not-fit",
        )
    if not adequate:
        if alpha == 1:
            reason = f"ordinary diffusion comes closest, with {estimate}"
        else:
            reason = f"{estimate} does not clearly beat ordinary diffusion"
        return conclusion(
            "The model does not fit these data for any α, and they show no subdiffusion: "
            f"{reason}.",
            code="does-not-fit",
        )
    if significant:
        return conclusion(
            f"The data tell subdiffusion from ordinary diffusion: {estimate} fits clearly better. "
            f"{follows}",
            code="subdiffusive",
        )
    if interval[0] < 0.8 and alpha < 0.9:
        cause = f"The data do not tell {estimate} from ordinary diffusion, nor rule it out."
        return conclusion(f"{cause} {follows}", code="not-subdiffusive")
    if alpha == 1:
        reason = f"the best fit is ordinary diffusion, {estimate}"
    else:
        reason = f"they do not tell {estimate} from ordinary diffusion"
    return conclusion(
        f"The data show no subdiffusion: {reason}. {follows}", code="not-subdiffusive"
    )


def about_residuals(judged: Judgement, alpha_is_free: bool, inflation: float) -> Iterator[Remark]:
    """On a pattern in the residuals. It raises the variances by up to the `inflation`."""
    evidence = ", and ".join(judged.evidence)
    if not judged.adequate:
        yield warning(
            f"The residuals show that {'no α fits' if alpha_is_free else 'this model does not fit'}"
            f": {evidence}. They are {judged.misfit:.1%} of the data's range. The intervals assume "
            "that the model has the right shape, so do not rely on them.",
            "Check the geometry, the surface condition and the time of the start.",
            code="residual-pattern",
        )
    elif evidence or inflation > 1.2:
        yield note(
            f"The residuals are not independent{f': {evidence}' if evidence else ''}. The "
            f"intervals allow for that, and are up to {math.sqrt(inflation):.2g} times as wide.",
            code="correlated-residuals",
        )


def parameter_warnings(
    parameters: Sequence[FreeParameter],
    values: Mapping[str, float],
    intervals: Mapping[str, tuple[float, float]],
    standard_errors: Mapping[str, float],
) -> Iterator[Remark]:
    """Warnings about the parameters that the data determine badly, or that lie at a bound."""
    for parameter in parameters:
        name, value = symbol(parameter.name), values[parameter.name]
        (low, high), error = intervals[parameter.name], standard_errors[parameter.name]
        open_below = low == -math.inf or (low == 0 and parameter.kind == "rate")
        if low == parameter.limit(-1) and high == parameter.limit(1):
            yield warning(
                f"{name} is not determined: any value that it may take fits about as well.",
                code="undetermined",
            )
        elif open_below or high == math.inf:
            side = f"below {high:.3g}" if open_below else f"above {low:.3g}"
            yield warning(
                f"{name} is not determined: the data only say that it is {side}.",
                code="undetermined",
            )
        elif error == math.inf:
            yield warning(
                f"{name} is not determined: other parameters can make up for a change in it.",
                code="undetermined",
            )
        elif parameter.kind == "order" and (
            high - low > 3 * LARGE_ALPHA_ERROR or error > LARGE_ALPHA_ERROR
        ):
            reason = f"it may lie from {low:.2f} to {high:.2f}"
            if error > LARGE_ALPHA_ERROR:
                reason = f"its standard error is wide, {error:.2f}, and {reason}"
            yield warning(f"{name} is poorly determined: {reason}.", code="poorly-determined")
        elif parameter.kind == "rate" and high > 10 * low:
            yield warning(
                f"{name} is poorly determined: its interval spans a factor of {high / low:.2g}.",
                code="poorly-determined",
            )
        if parameter.is_at_bound(value) and (parameter.name, value) != ("alpha", 1):
            yield warning(
                f"{name} lies at its bound, {value:g}, which the fit depends on.", code="at-bound"
            )


def kappa_unit(data: Measurements, alpha: float | None = None) -> str:
    """The unit of κ, such as "mm²/h^0.6". Without `alpha`, the exponent is the letter α."""
    unit = f"{data.unit('x') or 'length'}²/{data.unit('t') or 'time'}"
    if alpha is None:
        return f"{unit}^α"
    return unit if alpha == 1 else f"{unit}^{alpha:.3g}"


def kappa_unit_note(data: Measurements, classical: bool) -> Remark:
    """The note on the unit of κ. `classical` says that α was fixed at 1."""
    if classical:
        return note(f"κ has the unit {kappa_unit(data, 1)}.", code="kappa-unit")
    here = f", here {kappa_unit(data)}" if data.unit("x") or data.unit("t") else ""
    return note(
        f"κ has the unit length²/time^α{here}, so its values for different α cannot be compared.",
        code="kappa-unit",
    )


def solver_error_warning(relative_error: float) -> Remark:
    """The warning for a discretisation error that is this large relative to the noise."""
    return warning(
        "The solves could not be made fine enough: their error may move a value by "
        f"{relative_error:.2g} standard errors.",
        code="solver-error",
    )
