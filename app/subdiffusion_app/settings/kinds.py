"""The kinds of setting, beside param's own Number, Integer and Boolean."""

from collections.abc import Callable
from typing import Any

import param


def choice(label: str, options: dict[str, str], doc: str, buttons: bool = False) -> Any:
    """One of `options`, {key: label}, with the first as the default. A menu, or else `buttons`."""
    objects = {text: key for key, text in options.items()}
    return param.Selector(objects=objects, label=label, doc=doc, metadata={"buttons": buttons})


def text(
    label: str, default: str, doc: str, check: Callable[[str, str], object] | None = None
) -> Any:
    """`check(name, text)` may raise a ValueError, and a link then opens without this value."""
    return param.String(default=default, label=label, doc=doc, metadata={"check": check})


def logarithm(label: str, of: str, default: float, bounds: tuple[float, float], doc: str) -> Any:
    """A slider in decades. Its trait "holds" names its value, which must not pass for `label`."""
    holds = f"log₁₀({of})"
    return param.Number(
        default, bounds=bounds, step=0.02, label=label, doc=f"{holds}, {doc}",
        metadata={"holds": holds},
    )  # fmt: skip


def private(doc: str, default: Any = None) -> Any:
    """A visitor's own data, such as an upload. Jobs see it, links leave it out, and Reset keeps it.

    Replace the value and never change it in place, as a job may be reading it.
    """
    return param.Parameter(default, doc=doc, metadata={"private": True})


def trait(parameter: param.Parameter, name: str) -> Any:
    """What the functions above noted under that name, or None."""
    return (parameter.metadata or {}).get(name)
