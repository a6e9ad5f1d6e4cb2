"""Settings ↔ a query, as a link or a pin holds them."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlencode

import param

from subdiffusion_app.settings import typed
from subdiffusion_app.settings.kinds import trait
from subdiffusion_app.settings.request import DOMAIN, RESULT, Request
from subdiffusion_app.settings.shared import Settings

Kind = TypeVar("Kind", bound=Settings)
WORDS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def write(state: Settings, names: Iterable[str], usual: Mapping[str, Any]) -> str:
    """The query of those of the named settings that are not as `usual`."""
    values = {name: getattr(state, name) for name in names if name in usual}
    return urlencode(
        {name: _spelled(v) for name, v in values.items() if v != usual[name]}, safe="/^*(),:"
    )


def pinned(state: Settings) -> str:
    """α is always named, so that even the opening screen has a query to pin."""
    return write(state, RESULT, {**state.defaults(state.domain), "alpha": None})


def _spelled(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read(kind: type[Kind], given: str | Mapping[str, str]) -> tuple[Kind, list[str]]:
    """The settings of a query, and a sentence for each value that had to be ignored."""
    pairs = dict(parse_qsl(given, keep_blank_values=True)) if isinstance(given, str) else given
    settings: dict[str, Any] = {}
    ignored = []

    def ignore(name: str, reason: object) -> None:
        settings.pop(name, None)
        ignored.append(f"{name[:40]}={reprlib.repr(pairs[name])}: {reason}")

    for name, text in pairs.items():
        try:
            settings[name] = _value(kind, name, text)
        except ValueError as error:
            ignore(name, error)
    preset = kind.lessons[settings["lesson"]].settings if "lesson" in settings else {}
    while True:  # each value can be good alone and yet not fit the others
        state = kind.of(**{**preset, **settings})
        if state.domain == "mesh":  # the page asks for the file, and only then can tell
            return state, ignored
        try:
            request = Request.of(state)
            request.check_method()
            if request.M != state.M and "M" in settings:
                raise typed.SettingError("M", "this domain has no such mesh.")
            return state, ignored
        except ValueError as error:
            suspects = [typed.culprit(error), *reversed(DOMAIN), *RESULT]
            ignore(next(name for name in suspects if name in settings), error)


def _value(kind: type[Settings], name: str, text: str) -> Any:
    if name not in kind.names():
        twin = [known for known in kind.names() if known.lower() == name.lower()]
        raise ValueError(
            "there is no such setting." + (f" Did you mean {twin[0]}?" if twin else "")
        )
    parameter = kind.param[name]
    options: Mapping[str, Any] | None = None
    if isinstance(parameter, param.Boolean):
        options = WORDS
    elif isinstance(parameter, param.Selector):
        options = {key: key for key in parameter.objects}
    elif name == "lesson":
        options = {key: key for key in kind.lessons}
    if options is not None:
        if text.lower() not in options:
            raise ValueError(f"it must be one of {', '.join(options)}.")
        return options[text.lower()]
    if isinstance(parameter, param.Number):
        return _number(parameter, text)
    if len(text) > 3 * typed.MAX_LENGTH:
        raise ValueError("it is too long.")
    if name == "pin":
        if dict(parse_qsl(text)).keys() - set(RESULT) or read(Settings, text)[1]:
            raise ValueError("it is not the query of a result.")
    elif text and (check := trait(parameter, "check")):
        check(name, text)
    return text


def _number(parameter: param.Number, text: str) -> float:
    value, (low, high) = typed.number(parameter.name, text), parameter.bounds
    whole = isinstance(parameter, param.Integer)
    if value < low or (high is not None and value > high) or (whole and value % 1):
        reach = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"it must be a {'whole ' * whole}number {reach}.")
    return int(value) if whole else value
