"""Converts the dashboard's state to the query string of a link, and back."""

from collections.abc import Iterable, Mapping

from subdiffusion.remarks import silenced
from subdiffusion_app.settings import queries
from subdiffusion_app.state import SETTINGS, State


def query(state: State, names: Iterable[str] = SETTINGS) -> str:
    """The query string for those of the settings `names` that differ from their defaults."""
    defaults = state.defaults(state.domain)
    if state.lesson and "lesson" in names:
        # A lesson fills in what its link leaves out. So its settings get the default None, and are
        # always written.
        defaults.update(dict.fromkeys(state.lessons[state.lesson].settings))
    values = state.values()
    named = {name: values[name] for name in names if values.get(name) != defaults.get(name)}
    # A default is written too where the other settings would imply another value.
    defaults |= state.implied(named) | dict.fromkeys(named)
    return queries.write(state, names, defaults)


@silenced()  # checking the settings can take a small trial solve
def read(given: str | Mapping[str, str]) -> tuple[State, list[str]]:
    """The state that a query describes, and a sentence for each value that had to be ignored."""
    return queries.read(State, given)
