"""Named parameters, which any formula of a problem may use."""

from collections.abc import Mapping
from typing import Any, NoReturn

from subdiffusion import checks
from subdiffusion.formula import check_parameter_name


class FrozenDict(dict[str, Any]):
    """A dict that cannot change, so that a Problem which holds one is immutable and hashable."""

    def _forbid_change(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("A Problem cannot change. Make a variant with dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = (
        _forbid_change  # type: ignore[assignment]
    )

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def checked_parameters(parameters: Any) -> FrozenDict:
    """The argument `parameters` as {name: float}, with each name and value checked."""
    if not isinstance(parameters, Mapping | None):
        raise checks.refusal("parameters", parameters, "a dict such as {'D': 1e-9}")
    values = {}
    for name, value in (parameters or {}).items():
        check_parameter_name(name)
        values[name] = checks.number(f"The parameter {name}", value)
    return FrozenDict(values)
