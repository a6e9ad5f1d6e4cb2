"""Helpers that run a tab's job and inspect its cards, without a browser."""

import re

import numpy as np

from subdiffusion.runtime.progress import ignore_progress
from subdiffusion_app.charts.chart import Chart
from subdiffusion_app.state import TABS, State


def screen(**settings):
    """The first complete screen for these settings."""
    state = State.of(**settings)
    return TABS[state.tab].final(state)


def after_deferred(found):
    """The screen after all its deferred jobs have run."""
    while found.deferred:
        *_, found = found.deferred(ignore_progress)
    return found


def shown(found, **look):
    """A screen's cards by key, for these display settings."""
    return {card.key: card for card in found.cards(State.of(**look))}


def cards(**settings):
    return shown(screen(**settings), **settings)


def column(card, name):
    return np.array(next(c.values for c in card.content.columns if c.name == name), float)


def curve(card, label):
    return next(line for line in card.content.lines if line.label == label)


def says(key, *phrases):
    """Assert that the lesson's text contains each phrase."""
    words = " ".join([State.lessons[key].observation, *State.lessons[key].things_to_try])
    assert [phrase for phrase in phrases if phrase not in words] == []


def assert_sensible(shown):
    """Assert that the cards show no NaN or infinity, and that their axes and lines are valid."""
    for card in shown.values():
        assert not re.search(r"\b(nan|inf)\b", card.title + card.caption), card.caption
        if isinstance(chart := card.content, Chart):
            for axis in (chart.x, chart.y):
                assert (0 if axis.log else -np.inf) < axis.low < axis.high < np.inf
            for line in (*chart.lines, *chart.guides):
                assert len(line.x) == len(line.y)
                assert not (chart.y.log and (line.y <= 0).any())
                assert not np.isinf(line.y).any()
