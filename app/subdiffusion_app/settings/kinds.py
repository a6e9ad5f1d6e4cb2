"""Functions that declare settings, in addition to param's Number, Integer and Boolean."""

from collections.abc import Callable
from typing import Any

import param


def choice(label: str, options: dict[Any, str], doc: str, buttons: bool = False) -> Any:
    """A choice among `options`, {key: label}, whose default is the first.

    It is shown as a menu, or as a row of buttons if `buttons` is true.
    """
    objects = {text: key for key, text in options.items()}
    return param.Selector(objects=objects, label=label, doc=doc, metadata={"buttons": buttons})


def text(
    label: str, default: str, doc: str, check: Callable[[str, str], object] | None = None
) -> Any:
    """A text field. If `check(name, text)` raises a ValueError, a link ignores that value."""
    return param.String(default=default, label=label, doc=doc, metadata={"check": check})


def logarithm(label: str, of: str, default: float, bounds: tuple[float, float], doc: str) -> Any:
    """A slider whose value is log₁₀ of the quantity `of`.

    Its metadata "value_label" names that logarithm. Wherever the raw value is shown, it must go by
    that name and not by `label`.
    """
    value_label = f"log₁₀({of})"
    return param.Number(
        default, bounds=bounds, step=0.02, label=label, doc=f"{value_label}, {doc}",
        metadata={"value_label": value_label},
    )  # fmt: skip


def private(doc: str, default: Any = None) -> Any:
    """A user's own data, such as an upload. Jobs see it, links omit it, and Reset keeps it.

    Replace the value and never change it in place, as a job may be reading it.
    """
    return param.Parameter(default, doc=doc, metadata={"private": True})


def metadata_of(parameter: param.Parameter, name: str) -> Any:
    """The metadata that one of the functions above stored under `name`, or None."""
    return (parameter.metadata or {}).get(name)
