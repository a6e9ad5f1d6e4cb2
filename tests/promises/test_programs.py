"""Programs written against a release keep working."""

import sys

import pytest

from tests.paths import ROOT
from tests.promises import dashboard, library
from tests.promises.records import recorded
from tests.serving import fetch, listening, panel_serve

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def keeps(old, new):
    """Whether each call that fits the signature `old` means the same to `new`."""
    if old is None or new is None:
        return old is None
    leading = [argument for argument in old if argument[1] in POSITIONAL]
    added = [argument for argument in new if argument not in old]
    return (
        new[: len(leading)] == leading
        and all(argument in new for argument in old)
        and all(default != "required" or kind.startswith("VAR") for _, kind, default in added)
    )


@pytest.mark.parametrize(
    ("changed", "kept"),
    [
        (lambda a, b=1, new=0, *, c=2, more=3: 0, True),
        (lambda a, new=0, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, b=1, *, c=2, new: 0, False),
        (lambda a, b=1, *, d=2: 0, False),
    ],
)
def test_the_guard_allows_only_new_optional_arguments(changed, kept):
    assert keeps(library.signature(lambda a, b=1, *, c=2: 0), library.signature(changed)) == kept


@pytest.mark.parametrize(("name", "part"), [("library", library), ("dashboard", dashboard)])
def test_names_members_and_signatures_are_kept(name, part):
    today, promised = part.interface(), recorded(name)
    assert len(promised) > 30
    assert [key for _, key, _ in promised if key not in today] == []
    assert {key: today[key] for _, key, old in promised if not keeps(old, today[key])} == {}


def test_the_commands_keep_their_flags_and_defaults():
    today, promised = dashboard.commands(), {flag: old for _, flag, old in recorded("commands")}
    for flag, old in promised.items():
        assert set(old["choices"]) <= set(today[flag]["choices"]), flag
        assert {**today[flag], "choices": old["choices"]} == old, flag
    known = {flag.split()[0] for flag in promised}
    for flag in today.keys() - promised.keys():
        assert not (today[flag]["required"] and flag.split()[0] in known), flag


@pytest.mark.parametrize("route", ["/app", "/"])
def test_each_command_serves_at_its_route(route, tmp_path):
    log, script = tmp_path / "log", "from subdiffusion_app.cli import main; main()"
    server = (
        panel_serve(ROOT / "app", log)
        if route == "/app"
        else listening([sys.executable, "-c", script, "serve"], log)
    )
    with server as (address, _):
        assert "<title>subdiffusion</title>" in fetch(f"{address}{route}?alpha=0.4")
    assert "Traceback" not in log.read_text()
