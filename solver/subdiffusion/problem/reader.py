"""Turns a number, a formula, a callable or measured data into a `Field` of one problem."""

from collections.abc import Mapping

import numpy as np

from subdiffusion.formula.field import Coefficient, DataError, Field
from subdiffusion.problem import sampling
from subdiffusion.problem.measured import Measured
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
        if isinstance(given, Measured):
            return Field(name, variables, given.interpolant(name, self.domain))
        if name.startswith("boundary") and isinstance(given, np.ufunc) and given.nin == 1:
            # It would be called with x, and t as its output array, but a function of t is meant.
            wanted = f"a callable of ({', '.join(variables)}), or a formula such as 'sin(t)'"
            reason = f"must be {wanted}, not NumPy's {given.__name__}."
            raise DataError(name, reason, code="wrong-signature")
        field = Field.of(name, given, variables, self.alpha, self.parameters)
        return sampling.prepare_callable(field, self.domain, self.T)
