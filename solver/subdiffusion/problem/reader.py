"""Turns a number, a formula, a callable or measured data into a `Field` of one problem."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from subdiffusion.formula import FormulaError
from subdiffusion.formula.field import Coefficient, DataError, Field
from subdiffusion.problem import sampling
from subdiffusion.problem.function_of_u import FunctionOfU, required_arguments
from subdiffusion.problem.measured import Measured, Series
from subdiffusion.space.domain import Domain


class FieldReader:
    """Holds what a formula may refer to: α, the coordinates, the times and the parameters."""

    def __init__(
        self, alpha: float, T: float, domain: Domain, parameters: Mapping[str, float]
    ) -> None:
        self.alpha, self.T, self.domain, self.parameters = alpha, T, domain, parameters
        self.coordinates = "xyz"[: domain.dimension]

    def field(self, name: str, given: Coefficient | Measured, time_dependent: bool = True) -> Field:
        """A function of the coordinates, and of t if `time_dependent`. Errors call it `name`."""
        variables = (*self.coordinates, "t") if time_dependent else tuple(self.coordinates)
        if isinstance(given, Series):
            return Field(name, variables, given.in_time(name, self.T))
        if isinstance(given, Measured):
            return Field(name, variables, given.interpolant(name, self.domain))
        if name.startswith("boundary") and isinstance(given, np.ufunc) and given.nin == 1:
            # It would be called with x, and t as its output array, but a function of t is meant.
            wanted = f"a callable of ({', '.join(variables)}), or a formula such as 'sin(t)'"
            reason = f"must be {wanted}, not NumPy's {given.__name__}."
            raise DataError(name, reason, code="wrong-signature")
        field = Field.of(name, given, variables, self.alpha, self.parameters)
        return sampling.prepare_callable(field, self.domain, self.T)

    def function_of_u(self, name: str, given: Coefficient) -> FunctionOfU:
        return FunctionOfU.of(name, given, self.domain, self.T, self.alpha, self.parameters)

    def field_or_function(self, name: str, given: Coefficient | Measured) -> Field | FunctionOfU:
        """A Field, unless the formula or the callable depends on u."""
        names: list[str] = []
        with suppress(ValueError, TypeError):  # it is no callable, or one without a signature
            names = required_arguments(given)  # type: ignore[arg-type]
        if callable(given) and ("u" in names or len(names) == len(self.coordinates) + 2):
            return self.function_of_u(name, given)
        try:
            return self.field(name, given)
        except FormulaError:
            assert isinstance(given, str)
            return self.function_of_u(name, given)
