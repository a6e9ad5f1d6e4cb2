"""How to call a Python function, whether it was written for arrays or for one point.

What it gives for one point alone is what it means. It gets arrays only where a trial shows that
they give the same.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NoReturn

import numpy as np

from subdiffusion.arrays import Array

MISFITS = (TypeError, ValueError, IndexError, AttributeError, AssertionError, ArithmeticError)
GETS = "A callable gets each coordinate, and t, as a number or as a flat array of many points."
COUPLED = (
    "gives other values for many points at once than for each alone, as it does if it takes a "
    "mean, a maximum, a sum or the length of its argument, or draws random numbers. Let each value "
    "depend on its own point only; if it is written for one point, wrap it in np.vectorize."
)


class Unreadable(Exception):
    """A callable with no clear value at a point. The text completes a sentence about it."""


@dataclass(frozen=True)
class Caller:
    """A function of `variables`, with the way to call it."""

    function: Callable[..., Any]
    variables: tuple[str, ...]
    together: tuple[str, ...]  # the variables that it takes as arrays of many points
    boxed: tuple[str, ...] = ()  # those that it indexes, so that one point must be an array too

    @classmethod
    def tried(
        cls, function: Callable[..., Any], variables: tuple[str, ...], points: Array, times: Array
    ) -> "Caller":
        """The fastest way that is right at `points` (d, P) and `times` (K,)."""
        space = tuple(name for name in variables if name != "t")
        time = variables[len(space) :]
        times = times if time else times[:1]
        with np.errstate(all="ignore"):
            try:
                single, truth, mixed = cls._for_one_point(function, space, time, points, times)
            except Unreadable:
                if cls(function, variables, variables)._is_for_arrays_only(points, times):
                    return cls(function, variables, variables)
                raise
            if mixed:  # np.vectorize would round all to the type of the first value
                return single
            return single._fastest(space, time, points, times, truth)

    def __call__(self, points: Array, times: Array) -> Array:
        """Values at `points` (d, P) and `times` (K,), as (K, P)."""
        with np.errstate(all="ignore"):
            values = self._in_bulk(points, times) if self.together else None
            if values is None:
                values = _numbers(self._one_by_one(points, times), len(times) * points.shape[1])
        return values.reshape(len(times), points.shape[1])

    def _arguments(self, place: Sequence[Any]) -> list[Any]:
        """Fresh arguments, which the function may change, from numbers and flat arrays."""
        return [
            np.array(value, ndmin=1) if np.ndim(value) or name in self.boxed else value
            for name, value in zip(self.variables, place, strict=False)
        ]

    def _one_by_one(self, points: Array, times: Array) -> list[Any]:
        results, count = [], len(self.variables)
        for time, point in product(times, zip(*points, strict=True)):
            place = (*point, time)[:count]
            try:
                results.append(self.function(*(self._arguments(place) if self.boxed else place)))
            except (ArithmeticError, ValueError):  # as from math.sqrt(-1)
                results.append(np.nan)
            except MISFITS as error:
                raise _failure(error) from error
        return results

    def _in_bulk(self, points: Array, times: Array) -> Array | None:
        """None if the function fails on arrays, or boils them down to one number."""
        count = points.shape[1]
        if self.together == self.variables:
            flat = [np.tile(row, len(times)) for row in points]
            return self._on_arrays([*flat, times.repeat(count)][: len(self.variables)])
        by_point = self.together == ("t",)
        places = [(*p, times) for p in points.T] if by_point else [(*points, t) for t in times]
        rows = []
        for place in places:
            if (row := self._on_arrays(self._arguments(place))) is None:
                return None
            rows.append(row.copy())
        return np.array(rows).T if by_point else np.array(rows)

    def _on_arrays(self, arguments: list[Any]) -> Array | None:
        count = max(map(np.size, arguments))
        try:
            values = np.asarray(self.function(*arguments))
        except MISFITS:
            return None
        if values.size != 1 or count == 1:
            return _numbers(values, count)
        if self._looks_at(self.together, arguments):
            return None
        return np.broadcast_to(_numbers(values, 1), count)

    def _looks_at(self, names: Collection[str], arguments: list[Any]) -> bool:
        """Whether the function uses these arguments at all. A true constant does not."""
        pairs = zip(self.variables, arguments, strict=True)
        try:
            _numbers(self.function(*(_Sealed() if n in names else a for n, a in pairs)), 1)
        except (_Opened, Exception):
            return True
        return False

    # The trial.

    @classmethod
    def _for_one_point(
        cls,
        function: Callable[..., Any],
        space: tuple[str, ...],
        time: tuple[str, ...],
        points: Array,
        times: Array,
    ) -> tuple["Caller", Array, bool]:
        """A way that works point by point, its values, and whether they mix ints with floats."""
        variables, failure, undefined = space + time, None, None
        for boxed in dict.fromkeys([(), space, variables, time]):
            single = cls(function, variables, (), boxed)
            try:
                results = single._one_by_one(points, times)
                values = _numbers(results, len(results))
            except Unreadable as fault:
                failure = fault if boxed == space or not failure else failure
                continue
            kinds = {np.asarray(r).dtype.kind for r in results if isinstance(r, np.ndarray)}
            if not np.isnan(values).all():
                return single, values, len(kinds) > 1
            undefined = single
        if undefined is None:
            raise failure or Unreadable(GETS)
        try:
            function(*undefined._arguments((*points[:, 0], times[0])))
        except MISFITS as error:
            raise _failure(error) from error
        return undefined, values, False

    def _is_for_arrays_only(self, points: Array, times: Array) -> bool:
        """Whether a function that fails on one point gives each of many a value of its own."""
        whole, part = (self._in_bulk(chosen, times) for chosen in (points, points[:, :0:-2]))
        if whole is None or part is None:
            return False
        if not _agree(part, whole.reshape(len(times), -1)[:, :0:-2].ravel()):
            raise Unreadable(COUPLED)
        return True

    def _fastest(
        self,
        space: tuple[str, ...],
        time: tuple[str, ...],
        points: Array,
        times: Array,
        truth: Array,
    ) -> "Caller":
        groups = dict.fromkeys([space, *((name,) for name in self.variables)])
        reduced = {n for group in groups if self._reduces(group, points, times) for n in group}
        if reduced & set(space):
            if np.ptp(truth) == 0 and self._counts_points(points[:, 0], times[0], truth[:1]):
                raise Unreadable(COUPLED)
            return self
        for together in dict.fromkeys([self.variables, space, time]):
            if together and not reduced & set(together):
                caller = replace(self, together=together)
                if (values := caller._in_bulk(points, times)) is None:
                    continue
                if not _agree(values.ravel(), truth):
                    raise Unreadable(COUPLED)
                return caller
        return self

    def _counts_points(self, point: Array, time: float, value: Array) -> bool:
        """Whether the value at a point grows with its number of copies, as len(x) does."""
        try:
            copied = self.function(*self._arguments((*point[:, None].repeat(5, axis=1), time)))
        except MISFITS:
            return False
        return bool(value != 0) and _agree(np.ravel(copied)[:1], 5 * value)

    def _reduces(self, names: tuple[str, ...], points: Array, times: Array) -> bool:
        """Whether arrays for these variables alone, though used, give a single value."""
        for k in range(len(times)):
            many = [*points, times]
            one = [*points[:, k * points.shape[1] // len(times)], times[k]]
            place = [(many if name in names else one)[i] for i, name in enumerate(self.variables)]
            try:
                single = np.size(self.function(*self._arguments(place))) == 1
            except MISFITS:
                continue
            if single and self._looks_at(names, self._arguments(place)):
                return True
        return False


class _Opened(BaseException):
    """Passes through the function's own `except Exception`."""


class _Sealed:
    """An argument that cannot be used in any way. Arithmetic fails on it as on any object."""

    def _open(self, *arguments: Any, **options: Any) -> NoReturn:
        raise _Opened

    __array__ = __bool__ = __eq__ = __ne__ = __float__ = __getattr__ = __getitem__ = _open
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __pow__ = _open
    __lt__ = __le__ = __gt__ = __ge__ = __len__ = __abs__ = __neg__ = __rtruediv__ = _open


def _failure(error: Exception) -> Unreadable:
    return Unreadable(f"fails with {type(error).__name__}: {str(error).rstrip('.')}. {GETS}")


def _numbers(results: Any, count: int) -> Array:
    """`count` floats from what the function returned: a list, a column, fractions and so on."""
    try:
        values = np.asarray(results)
    except ValueError:  # numbers for some points and arrays for others
        values = np.concatenate([np.ravel(result) for result in results])
    if values.dtype == object and all(hasattr(value, "__float__") for value in values.flat):
        with suppress(TypeError):
            values = values.astype(float)
    if values.dtype.kind not in "biuf" or values.size != count:
        found = f"{values.dtype} values of shape {values.shape} for {count} points"
        raise Unreadable(f"must give one real number for each point, not {found}.")
    return values.astype(float, copy=False).ravel()


def _agree(values: Array, truth: Array) -> bool:
    known = np.isfinite(truth)  # `math` raises where NumPy gives an infinity
    size = abs(truth[known]).max(initial=0)
    return np.allclose(values[known], truth[known], rtol=1e-6, atol=1e-7 * size)
