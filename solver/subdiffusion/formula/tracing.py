"""Trace the NumPy operations of a callable, to detect features that sampling could miss.

A narrow pulse can fall between all sample points. The operations that build it, a comparison or a
steep exponential, can still be seen by passing an array subclass that records them.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from subdiffusion.arrays import Array

COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)


def may_hide_a_feature(function: Callable[..., Any], arguments: Sequence[Array]) -> bool:
    """Whether `function` may have a jump or a narrow peak. Each of `arguments` has the shape (P,).

    That is so if it takes an exponential that is negligible at all the points, or makes a
    comparison. A comparison of a plain argument, or one with zero, is ignored if its result is the
    same at all the points, since it is then likely to be a guard such as x > 0.
    """
    suspicious = []

    class Traced(np.ndarray):
        is_argument = False

        def __array_ufunc__(
            self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any
        ) -> Any:
            options.pop("out", None)
            plain = [np.asarray(value) for value in inputs]
            result = np.asarray(getattr(ufunc, method)(*plain, **options))
            if ufunc in COMPARISONS:
                guard = self.is_argument or any(not value.any() for value in plain)
                suspicious.append(not guard or result.any() != result.all())
            elif ufunc is np.exp:
                suspicious.append(bool((plain[0] < -40).all()))
            return result.view(Traced)

    traced = [np.array(values).view(Traced) for values in arguments]
    for values in traced:
        values.is_argument = True
    # A function that is written for a single point fails here, but only after its first comparison
    # has been recorded.
    with suppress(Exception), np.errstate(all="ignore"):
        function(*traced)
    return any(suspicious)
