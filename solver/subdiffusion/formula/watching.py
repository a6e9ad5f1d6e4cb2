"""What a callable does with its arguments can betray a feature that no sample of its values hit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from subdiffusion.arrays import Array

COMPARISONS = (np.less, np.less_equal, np.greater, np.greater_equal)


def may_hide_a_feature(function: Callable[..., Any], arguments: Sequence[Array]) -> bool:
    """Whether it compares with a threshold inside the range of `arguments`, each (P,), or takes
    an exponential that is zero at all of them. A guard such as x > 0 does not count."""
    suspicious = []

    class Watched(np.ndarray):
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
            return result.view(Watched)

    watched = [np.array(values).view(Watched) for values in arguments]
    for values in watched:
        values.is_argument = True
    # One that is written for a single point fails, but only after its first comparison.
    with suppress(Exception), np.errstate(all="ignore"):
        function(*watched)
    return any(suspicious)
