"""Screens without a browser."""

import numpy as np

from subdiffusion_app.state import TABS, State


def screen(**settings):
    state = State.of(**settings)
    return TABS[state.tab].final(state)


def cards(**settings):
    return {card.key: card for card in screen(**settings).cards(State.of(**settings))}


def column(card, name):
    return np.array(next(c.values for c in card.content.columns if c.name == name), float)


def curve(card, label):
    return next(line for line in card.content.lines if line.label == label)
