"""The whole state ↔ the query of a link."""

from collections.abc import Iterable, Mapping

from subdiffusion_app.settings import queries
from subdiffusion_app.state import SETTINGS, State


def query(state: State, names: Iterable[str] = SETTINGS) -> str:
    usual = state.defaults(state.domain)
    if state.lesson and "lesson" in names:  # what a link leaves out, its lesson would fill in
        usual.update(dict.fromkeys(state.lessons[state.lesson].settings))
    return queries.write(state, names, usual)


def read(given: str | Mapping[str, str]) -> tuple[State, list[str]]:
    """The state of a link, and a sentence for each value that had to be ignored."""
    return queries.read(State, given)
