"""State ↔ the query of a link."""

import reprlib
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, urlencode

import param

from subdiffusion_app import typed
from subdiffusion_app.lessons import LESSONS
from subdiffusion_app.request import DOMAIN, MEASURE, METHOD, PROBLEM, Request
from subdiffusion_app.state import SETTINGS, State, defaults

RESULT = (*PROBLEM, *DOMAIN, *METHOD, *MEASURE)
"""The settings that decide the numbers, and so all that a pin has to keep."""

WORDS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def query(state: State, names: tuple[str, ...] = SETTINGS) -> str:
    usual = defaults(state.domain)
    if state.lesson and "lesson" in names:  # what a link leaves out, its lesson would fill in
        usual.update(dict.fromkeys(LESSONS[state.lesson].settings))
    values = {name: getattr(state, name) for name in names}
    return urlencode(
        {name: _spelled(v) for name, v in values.items() if v != usual[name]}, safe="/^*(),"
    )


def pinned(state: State) -> str:
    """α is always named, so that even the opening screen has a query to pin."""
    rest = query(state, tuple(name for name in RESULT if name != "alpha"))
    return "&".join(filter(None, [f"alpha={_spelled(state.alpha)}", rest]))


def _spelled(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read(given: str | Mapping[str, str]) -> tuple[State, list[str]]:
    """The state of a link, and a sentence for each value that had to be ignored."""
    pairs = dict(parse_qsl(given, keep_blank_values=True)) if isinstance(given, str) else given
    settings: dict[str, Any] = {}
    ignored = []

    def ignore(name: str, reason: object) -> None:
        settings.pop(name, None)
        ignored.append(f"{name[:40]}={reprlib.repr(pairs[name])}: {reason}")

    for name, text in pairs.items():
        try:
            settings[name] = _value(name, text)
        except ValueError as error:
            ignore(name, error)
    preset = LESSONS[settings["lesson"]].settings if "lesson" in settings else {}
    while True:  # each value can be good alone and yet not fit the others
        state = State.of(**{**preset, **settings})
        try:
            request = Request.of(state)
            request.check_method()
            if request.M != state.M and "M" in settings:
                raise typed.SettingError("M", "this domain has no such mesh.")
            return state, ignored
        except ValueError as error:
            suspects = [typed.culprit(error), *reversed(DOMAIN), *RESULT]
            ignore(next(name for name in suspects if name in settings), error)


def _value(name: str, text: str) -> Any:
    if name not in SETTINGS:
        twin = [known for known in SETTINGS if known.lower() == name.lower()]
        raise ValueError(
            "there is no such setting." + (f" Did you mean {twin[0]}?" if twin else "")
        )
    parameter = State.param[name]
    options: Mapping[str, Any] | None = None
    if isinstance(parameter, param.Boolean):
        options = WORDS
    elif isinstance(parameter, param.Selector):
        options = {key: key for key in parameter.objects}
    elif name == "lesson":
        options = {key: key for key in LESSONS}
    if options is not None:
        if text.lower() not in options:
            raise ValueError(f"it must be one of {', '.join(options)}.")
        return options[text.lower()]
    if isinstance(parameter, param.Number):
        return _number(name, text)
    if len(text) > 3 * typed.MAX_LENGTH:
        raise ValueError("it is too long.")
    if name == "pin":
        if dict(parse_qsl(text)).keys() - set(RESULT) or read(text)[1]:
            raise ValueError("it is not the query of a result.")
    elif name == "cut" and text:
        typed.segment("cut", text)
    return text


def _number(name: str, text: str) -> float:
    parameter = State.param[name]
    value, (low, high) = typed.number(name, text), parameter.bounds
    whole = isinstance(parameter, param.Integer)
    if value < low or (high is not None and value > high) or (whole and value % 1):
        reach = f"of at least {low}" if high is None else f"from {low} to {high}"
        raise ValueError(f"it must be a {'whole ' * whole}number {reach}.")
    return int(value) if whole else value
