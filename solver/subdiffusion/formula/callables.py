"""Call a user's Python function, whether it was written for arrays or for a single point.

The values that the function returns for single points are taken as the reference. It is called with
arrays, which is much faster, only if trial calls show that this gives the same values. For example,
`np.max([0 * x, x - 0.5])` is a ramp for one point, but returns a single number for an array.

`points` always has the shape (d, P), and `times` the shape (K,).
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NoReturn

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.errors import InputError

# What a function typically raises when it gets arguments of a kind that it was not written for.
CALL_ERRORS = (TypeError, ValueError, IndexError, AttributeError, AssertionError, ArithmeticError)
ARGUMENTS_HINT = (
    "A callable gets each coordinate, and t, as a number or as a flat array of many points."
)


class CallableError(InputError):
    """A callable that has no well-defined value at a point.

    The cause lacks its subject, as in "fails with …". `Field` puts the input's name before it.
    """

    code = "invalid-callable"


@dataclass(frozen=True)
class Caller:
    """A user's function of `variables`, together with the way in which it must be called."""

    function: Callable[..., Any]
    variables: tuple[str, ...]
    # The variables that it accepts as arrays of many points.
    vectorised: tuple[str, ...]
    # The variables that it indexes, as in x[0]. For these even one point is passed as an array.
    indexed: tuple[str, ...] = ()

    @classmethod
    def detect(
        cls, function: Callable[..., Any], variables: tuple[str, ...], points: Array, times: Array
    ) -> "Caller":
        """Find, by trial calls at `points` and `times`, the fastest way that gives right values."""
        space = tuple(name for name in variables if name != "t")
        time = variables[len(space) :]
        times = times if time else times[:1]
        with np.errstate(all="ignore"):
            try:
                single, reference, mixed_types = cls._detect_pointwise(
                    function, space, time, points, times
                )
            except CallableError:
                if cls(function, variables, variables)._needs_arrays(points, times):
                    return cls(function, variables, variables)
                raise
            # On arrays, np.vectorize would cast all values to the type of the first one.
            if mixed_types:
                return single
            return single._detect_vectorised(space, time, points, times, reference)

    def __call__(self, points: Array, times: Array) -> Array:
        """Values at `points` (d, P) and `times` (K,), as (K, P)."""
        with np.errstate(all="ignore"):
            values = self._call_vectorised(points, times) if self.vectorised else None
            if values is None:
                values = _as_floats(
                    self._call_pointwise(points, times), len(times) * points.shape[1]
                )
        return values.reshape(len(times), points.shape[1])

    def _arguments(self, position: Sequence[Any]) -> list[Any]:
        """The function's arguments, from a number or a flat array for each variable.

        Arrays are copied, because the function may change them in place.
        """
        return [
            np.array(value, ndmin=1) if np.ndim(value) or name in self.indexed else value
            for name, value in zip(self.variables, position, strict=False)
        ]

    def _call_pointwise(self, points: Array, times: Array) -> list[Any]:
        """The raw results of one call for each time and point. The point varies fastest."""
        results, count = [], len(self.variables)
        for time, point in product(times, zip(*points, strict=True)):
            position = (*point, time)[:count]
            try:
                results.append(
                    self.function(*(self._arguments(position) if self.indexed else position))
                )
            except (ArithmeticError, ValueError):  # as from math.sqrt(-1)
                results.append(np.nan)
            except CALL_ERRORS as error:
                raise _call_failed(error) from error
        return results

    def _call_vectorised(self, points: Array, times: Array) -> Array | None:
        """The K·P values, from calls with arrays for the `vectorised` variables.

        None if the function fails on arrays, or reduces them to one number.
        """
        count = points.shape[1]
        if self.vectorised == self.variables:
            flat = [np.tile(row, len(times)) for row in points]
            return self._call_once([*flat, times.repeat(count)][: len(self.variables)])
        by_point = self.vectorised == ("t",)  # one call for each point, or else for each time
        positions = [(*p, times) for p in points.T] if by_point else [(*points, t) for t in times]
        rows = []
        for position in positions:
            if (row := self._call_once(self._arguments(position))) is None:
                return None
            rows.append(row.copy())
        return np.array(rows).T if by_point else np.array(rows)

    def _call_once(self, arguments: list[Any]) -> Array | None:
        """The flat values from one call with arrays, or None as in `_call_vectorised`."""
        count = max(map(np.size, arguments))
        try:
            values = np.asarray(self.function(*arguments))
        except CALL_ERRORS:
            return None
        if values.size != 1 or count == 1:
            return _as_floats(values, count)
        if self._uses_arguments(self.vectorised, arguments):
            return None
        return np.broadcast_to(_as_floats(values, 1), count)

    def _uses_arguments(self, names: Collection[str], arguments: list[Any]) -> bool:
        """Whether the function uses the arguments `names` at all.

        This tells a reduction, such as np.max(x), from a constant. Both return one number.
        """
        pairs = zip(self.variables, arguments, strict=True)
        try:
            _as_floats(self.function(*(_Sentinel() if n in names else a for n, a in pairs)), 1)
        except (_ArgumentUsed, Exception):
            return True
        return False

    @classmethod
    def _detect_pointwise(
        cls,
        function: Callable[..., Any],
        space: tuple[str, ...],
        time: tuple[str, ...],
        points: Array,
        times: Array,
    ) -> tuple["Caller", Array, bool]:
        """Find a way to call the function for one point at a time.

        Plain numbers are tried first, and then arrays of length 1. Returns the caller, its K·P
        values, and whether the results are arrays of mixed types, such as int and float.
        """
        variables, failure, undefined = space + time, None, None
        for indexed in dict.fromkeys([(), space, variables, time]):
            single = cls(function, variables, (), indexed)
            try:
                results = single._call_pointwise(points, times)
                values = _as_floats(results, len(results))
            except CallableError as error:
                if indexed == space or not failure:
                    failure = error
                continue
            kinds = {np.asarray(r).dtype.kind for r in results if isinstance(r, np.ndarray)}
            if not np.isnan(values).all():
                return single, values, len(kinds) > 1
            undefined = single
        # No way gave a number. If one gave only NaN, call again to see whether an error caused it.
        if undefined is None:
            raise failure or CallableError("cannot be called.", ARGUMENTS_HINT)
        try:
            function(*undefined._arguments((*points[:, 0], times[0])))
        except CALL_ERRORS as error:
            raise _call_failed(error) from error
        return undefined, values, False

    def _needs_arrays(self, points: Array, times: Array) -> bool:
        """Whether a function that fails on a single point works on arrays, as np.gradient does.

        It raises an error if the values change when only some of the points are passed.
        """
        all_values, subset_values = (
            self._call_vectorised(chosen, times) for chosen in (points, points[:, :0:-2])
        )
        if all_values is None or subset_values is None:
            return False
        if not _agree(subset_values, all_values.reshape(len(times), -1)[:, :0:-2].ravel()):
            raise _not_pointwise()
        return True

    def _detect_vectorised(
        self,
        space: tuple[str, ...],
        time: tuple[str, ...],
        points: Array,
        times: Array,
        reference: Array,
    ) -> "Caller":
        """The caller that passes arrays for the most variables and still gives `reference`."""
        groups = dict.fromkeys([space, *((name,) for name in self.variables)])
        reduced = {n for group in groups if self._reduces(group, points, times) for n in group}
        if reduced & set(space):
            if np.ptp(reference) == 0 and self._depends_on_length(
                points[:, 0], times[0], reference[:1]
            ):
                raise _not_pointwise()
            return self
        for vectorised in dict.fromkeys([self.variables, space, time]):
            if vectorised and not reduced & set(vectorised):
                caller = replace(self, vectorised=vectorised)
                if (values := caller._call_vectorised(points, times)) is None:
                    continue
                if not _agree(values.ravel(), reference):
                    raise _not_pointwise()
                return caller
        return self

    def _depends_on_length(self, point: Array, time: float, value: Array) -> bool:
        """Whether passing five copies of a point multiplies its value by five, as for len(x)."""
        try:
            copied = self.function(*self._arguments((*point[:, None].repeat(5, axis=1), time)))
        except CALL_ERRORS:
            return False
        return bool(value != 0) and _agree(np.ravel(copied)[:1], 5 * value)

    def _reduces(self, names: tuple[str, ...], points: Array, times: Array) -> bool:
        """Whether the function reduces arrays for the variables `names` to a single number."""
        for k in range(len(times)):
            many = [*points, times]
            one = [*points[:, k * points.shape[1] // len(times)], times[k]]
            position = [
                (many if name in names else one)[i] for i, name in enumerate(self.variables)
            ]
            try:
                single = np.size(self.function(*self._arguments(position))) == 1
            except CALL_ERRORS:
                continue
            if single and self._uses_arguments(names, self._arguments(position)):
                return True
        return False


class _ArgumentUsed(BaseException):
    """Raised by a `_Sentinel`. As a BaseException, it escapes the user's `except Exception`."""


class _Sentinel:
    """A stand-in for an argument. Any use of it raises `_ArgumentUsed` or a TypeError."""

    def _report_use(self, *arguments: Any, **options: Any) -> NoReturn:
        raise _ArgumentUsed

    __array__ = __bool__ = __eq__ = __ne__ = __float__ = __getattr__ = __getitem__ = _report_use
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __pow__ = (
        _report_use
    )
    __lt__ = __le__ = __gt__ = __ge__ = __len__ = __abs__ = __neg__ = __rtruediv__ = _report_use


def _call_failed(error: Exception) -> CallableError:
    cause = f"fails with {type(error).__name__}: {str(error).rstrip('.')}."
    return CallableError(cause, ARGUMENTS_HINT, code="callable-fails")


def _not_pointwise() -> CallableError:
    return CallableError(
        "gives other values for many points at once than for each alone, as it does if it takes a "
        "mean, a maximum, a sum or the length of its argument, or draws random numbers.",
        "Let each value depend on its own point only; if it is written for one point, wrap it in "
        "np.vectorize.",
        code="callable-not-pointwise",
    )


def _as_floats(results: Any, count: int) -> Array:
    """Convert what the function returned, such as a list or a column, to floats (count,)."""
    try:
        values = np.asarray(results)
    except ValueError:  # numbers for some points and arrays for others
        values = np.concatenate([np.ravel(result) for result in results])
    if values.dtype == object and all(hasattr(value, "__float__") for value in values.flat):
        with suppress(TypeError):
            values = values.astype(float)
    if values.dtype.kind not in "biuf" or values.size != count:
        found = f"{values.dtype} values of shape {values.shape} for {count} points"
        raise CallableError(f"must give one real number for each point, not {found}.")
    return values.astype(float, copy=False).ravel()


def _agree(values: Array, reference: Array) -> bool:
    """Whether `values` equal `reference` to about six digits, wherever `reference` is finite."""
    known = np.isfinite(reference)  # `math` raises where NumPy gives an infinity
    size = abs(reference[known]).max(initial=0)
    return np.allclose(values[known], reference[known], rtol=1e-6, atol=1e-7 * size)
