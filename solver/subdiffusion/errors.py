"""The library's errors. Like a remark, each has a `code`, and its `cause` apart from its `remedy`.

A program that reacts to an error reads its class or its code, and never its wording.
"""

from typing import Any


def sentences(*parts: str) -> str:
    """The parts that are not empty, with a space between them."""
    return " ".join(str(part) for part in parts if part)


class ExplainedError(Exception):
    """Its message is the `cause` followed by the `remedy`, which names the library's arguments.

    `details` holds values that another remedy for the same cause may need.
    """

    code = "error"

    def __init__(
        self, cause: str = "", remedy: str = "", *, code: str = "", **details: Any
    ) -> None:
        super().__init__(sentences(cause, remedy))
        self.cause, self.remedy, self.details = cause, remedy, details
        self.code = code or self.code

    def __str__(self) -> str:
        return sentences(self.cause, self.remedy)

    def add_context(self, context: str) -> None:
        """Put `context`, such as the name of a file, before the cause."""
        self.cause = sentences(context, self.cause)

    def __reduce__(self) -> tuple[Any, ...]:
        # Subclasses take other arguments, so a copy is made without calling __init__.
        return _blank, (type(self), self.args), vars(self)


def _blank(kind: type[Exception], args: tuple[Any, ...]) -> Exception:
    return kind.__new__(kind, *args)


class InputError(ExplainedError, ValueError):
    """Input that cannot be used."""

    code = "invalid-input"


class ArgumentError(InputError):
    """A wrong value of the argument `name`. The cause is that name followed by the `reason`."""

    code = "invalid-argument"

    def __init__(
        self, name: str, reason: str, remedy: str = "", *, code: str = "", **details: Any
    ) -> None:
        super().__init__(f"{name} {reason}", remedy, code=code, **details)
        self.name, self.reason = name, reason


class TooLargeError(InputError):
    """A job beyond the stated limits."""

    code = "too-large"


class ConvergenceError(ExplainedError, ArithmeticError):
    """An iterative solve that did not reach its tolerance."""

    code = "no-convergence"
