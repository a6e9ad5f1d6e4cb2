"""Remarks on a result: its conclusion, warnings and notes, and how warnings reach a script."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from operator import attrgetter
from typing import Any, Literal, ParamSpec, TypeVar

from subdiffusion.errors import ExplainedError, InputError, sentences

Level = Literal["conclusion", "warning", "note"]
LEVELS: tuple[Level, ...] = ("conclusion", "warning", "note")  # in the order in which they show

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Remark(str):
    """A sentence or two about a result. Its text is the `cause` followed by the `remedy`.

    Args:
        cause: What was found.
        remedy: What to do about it, in terms of the library's arguments. It may be empty.
        code: A name for this kind of remark. It stays the same when the wording changes.
        level: "conclusion" for the answer of a fit or a check, "warning" if a number may be
            wrong, and "note" for anything else.
        details: Values that another remedy for the same cause may need, by name.

    >>> import subdiffusion as sd
    >>> remark = sd.solve(sd.Problem(0.5, u0="sine", velocity=100), M=8).remarks[0]
    >>> remark.level, remark.code, remark.remedy
    ('warning', 'cell-peclet', 'M = 64 brings it below 1.')
    """

    cause: str
    remedy: str
    code: str
    level: Level
    details: Mapping[str, Any]

    def __new__(
        cls,
        cause: str,
        remedy: str = "",
        code: str = "remark",
        level: Level = "note",
        details: Mapping[str, Any] | None = None,
    ) -> "Remark":
        if level not in LEVELS:
            raise InputError(f"level must be one of {LEVELS}, not {level!r}.", code="unknown-level")
        remark = super().__new__(cls, sentences(cause, remedy))
        remark.cause, remark.remedy, remark.code, remark.level = cause, remedy, code, level
        remark.details = dict(details or {})
        return remark

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.cause, self.remedy


class RemarkWarning(UserWarning):
    """A remark of the level "warning", as Python's `warnings` shows it. `args[0]` is the Remark.

    >>> import warnings, subdiffusion as sd
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sd.RemarkWarning)
    ...     solution = sd.solve(sd.Problem(0.5, u0="sine", velocity=100), M=8, gamma=4)
    >>> [warning.message.args[0].code for warning in caught]
    ['cell-peclet']
    """


def conclusion(cause: str, remedy: str = "", *, code: str, **details: Any) -> Remark:
    return Remark(cause, remedy, code, "conclusion", details)


def warning(cause: str, remedy: str = "", *, code: str, **details: Any) -> Remark:
    return Remark(cause, remedy, code, "warning", details)


def note(cause: str, remedy: str = "", *, code: str, **details: Any) -> Remark:
    return Remark(cause, remedy, code, "note", details)


def from_error(error: BaseException, context: str = "") -> Remark:
    """The error as a warning with the same code and remedy. `context` goes before its cause."""
    if not isinstance(error, ExplainedError):
        return warning(sentences(context, str(error)), code="error")
    return warning(sentences(context, error.cause), error.remedy, code=error.code, **error.details)


def ordered(*groups: Iterable[Remark]) -> tuple[Remark, ...]:
    """All these remarks without repeats: conclusions first, then warnings, then notes."""
    distinct = dict.fromkeys(remark for group in groups for remark in group)
    return tuple(sorted(distinct, key=lambda remark: LEVELS.index(remark.level)))


_silenced = ContextVar("silenced", default=False)
_collected: ContextVar[list[Remark] | None] = ContextVar("collected", default=None)


@contextmanager
def silenced() -> Iterator[None]:
    """In this block, the present thread raises no RemarkWarning. Results keep their remarks."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[Remark]]:
    """In this block, the present thread's warnings go into the list, and are not raised."""
    found: list[Remark] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def warn_caller(*groups: Iterable[Remark]) -> None:
    """Raise each distinct warning among these remarks, unless warnings are silenced.

    Call this directly from a public function. The warnings then point at the line that called it.
    """
    if _silenced.get():
        return
    found = [remark for remark in ordered(*groups) if remark.level == "warning"]
    if (collected := _collected.get()) is not None:
        collected += found
        return
    for remark in found:
        warnings.warn(RemarkWarning(remark), stacklevel=3)


def _ignored() -> bool:
    """Whether Python's filters drop every RemarkWarning."""
    for action, message, category, module, line in warnings.filters:
        if issubclass(RemarkWarning, category):
            return action == "ignore" and not (
                message or module or line or _collected.get() is not None
            )
    return False


def raises_warnings(
    known: Callable[[Any], Iterable[Remark]] = attrgetter("remarks"),
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a public function raise a RemarkWarning for each warning among `known(result)`.

    Only the outermost such call does so. A study thus warns once, and not once for each solve.
    """

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            if _silenced.get():
                return function(*arguments, **options)
            with silenced():
                result = function(*arguments, **options)
                # Some remarks take a solve of their own, which is spared if nobody will see them.
                found = () if _ignored() else known(result)
            warn_caller(found)
            return result

        return call

    return decorate


def in_words(texts: Iterable[str], joiner: str = "and") -> str:
    """Join texts for a sentence, as in "a, b and c"."""
    *first, last = texts
    return f"{', '.join(first)} {joiner} {last}" if first else last
