"""Converts settings to and from a URL query, the form in which links and pins store them."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar
from urllib.parse import parse_qsl, urlencode

import param

from subdiffusion.errors import InputError
from subdiffusion_app.settings import typed
from subdiffusion_app.settings.kinds import metadata_of
from subdiffusion_app.settings.request import DOMAIN, RESULT, Request
from subdiffusion_app.settings.shared import Settings

SettingsType = TypeVar("SettingsType", bound=Settings)
BOOLEANS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def write(state: Settings, names: Iterable[str], defaults: Mapping[str, Any]) -> str:
    """A query with those of the named settings that differ from their `defaults`."""
    values = {name: getattr(state, name) for name in names if name in defaults}
    return urlencode(
        {name: _to_text(v) for name, v in values.items() if v != defaults[name]}, safe="/^*(),:"
    )


def pin_query(state: Settings) -> str:
    """The query that pins the present result.

    It always includes α, since an empty query would mean that nothing is pinned.
    """
    return write(state, RESULT, {**state.defaults(state.domain), "alpha": None})


def _to_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def read(
    settings_type: type[SettingsType], given: str | Mapping[str, str]
) -> tuple[SettingsType, list[str]]:
    """The settings of a query, and a sentence for each value that had to be ignored."""
    pairs = dict(parse_qsl(given, keep_blank_values=True)) if isinstance(given, str) else given
    settings: dict[str, Any] = {}
    ignored = []

    def ignore(name: str, reason: object) -> None:
        settings.pop(name, None)
        ignored.append(f"{name[:40]}={reprlib.repr(pairs[name])}: {reason}")

    for name, text in pairs.items():
        try:
            settings[name] = _parse_value(settings_type, name, text)
        except ValueError as error:
            ignore(name, error)
    # Values that are valid alone can still conflict. Drop one at a time until the rest agree.
    while True:
        state = settings_type.with_lesson(**settings)
        if state.domain == "mesh":  # cannot be checked until the user has uploaded the file
            return state, ignored
        try:
            request = Request.of(state).with_degree()
            request.check_method()
            if request.M != state.M and "M" in settings:
                raise typed.SettingError("M", "this domain has no such mesh.", code="no-such-mesh")
            return state, ignored
        except ValueError as error:
            candidates = [typed.setting_at_fault(error), *reversed(DOMAIN), *RESULT]
            ignore(next(name for name in candidates if name in settings), error)


def _parse_value(settings_type: type[Settings], name: str, text: str) -> Any:
    """Parse and check the text of one setting. An error says why the value is ignored."""
    if name not in settings_type.names():
        similar = [known for known in settings_type.names() if known.lower() == name.lower()]
        suggestion = f"Did you mean {similar[0]}?" if similar else ""
        raise InputError("there is no such setting.", suggestion, code="unknown-setting")
    parameter = settings_type.param[name]
    options: Mapping[str, Any] | None = None
    if isinstance(parameter, param.Boolean):
        options = BOOLEANS
    elif isinstance(parameter, param.Selector):
        options = {str(key): key for key in parameter.objects}
    elif name == "lesson":
        options = {key: key for key in settings_type.lessons}
    if options is not None:
        if text.lower() not in options:
            raise InputError(f"it must be one of {', '.join(options)}.", code="invalid-link-value")
        return options[text.lower()]
    if isinstance(parameter, param.Number):
        return _parse_number(parameter, text)
    if len(text) > 3 * typed.MAX_LENGTH:
        raise InputError("it is too long.", code="invalid-link-value")
    if name == "pin":
        if dict(parse_qsl(text)).keys() - set(RESULT) or read(Settings, text)[1]:
            raise InputError("it is not the query of a result.", code="invalid-link-value")
    elif text and (check := metadata_of(parameter, "check")):
        check(name, text)
    return text


def _parse_number(parameter: param.Number, text: str) -> float:
    value, (low, high) = typed.number(parameter.name, text), parameter.bounds
    whole = isinstance(parameter, param.Integer)
    if value < low or (high is not None and value > high) or (whole and value % 1):
        limits = f"of at least {low}" if high is None else f"from {low} to {high}"
        noun = "whole number" if whole else "number"
        raise InputError(f"it must be a {noun} {limits}.", code="invalid-link-value")
    return int(value) if whole else value
