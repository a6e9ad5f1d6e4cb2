"""What is seen of the dashboard and the commands, as plain data. This runs on any release."""

import argparse
from unittest import mock

import numpy as np

import subdiffusion_app
from subdiffusion_app.cli import main
from subdiffusion_app.links import read
from subdiffusion_app.notebook import OWNERS, TABS, VIEWS
from tests.promises.library import signature

LINKS = [
    "",
    "alpha=0.3&M=16&N=50&gamma=3&u0=hat&n=50&classical=true&theme=dark",
    "alpha=0.5&M=12&N=20&kappa=2%2Bx&source=t+sin(x)&T=2pi&interval=-1,+1&boundary=neumann&u0=x%5E2",
    "N=20&u0=sine&kappa=1&reference=exact&scheme=l1&projection=ritz&h1_norm=kappa&log_factor=false",
    "N=20&grading=2&towards=0.25&delta=0.5&pin=alpha%3D0.2%26M%3D8%26N%3D20",
    "N=20&M=12&nodes=0,+0.1,+0.5,+1&u0=x(1-x)&rescale=true",
    "domain=hexagon&M=4&N=5&u0=bump&cut=(0,0),(1,1)",
    "domain=polygon&vertices=(0,0),(1,0),(0,1)&M=4&N=5&u0=x+y&kappa=1",
    "tab=time&M=8&N=40&u0=sine&gamma=4",
    "tab=theory&N=20",
    "tab=theory&topic=family&family_delta=0.4&N=20",
    "lesson=layers",
    "tab=paper&variant=stated",
    "N=20&u0=0&parts=left:+dirichlet:+c;+right:+robin:+2:+1&parameters=c+%3D+3&scheme=l2-1sigma",
    "N=20&reaction=u(1-u)&velocity=1&boundary=periodic&evolution=map&step_error=true",
    "N=20&u0=drawn:(0,0),(0.3,1),(1,0)&draw=true",
    "domain=cube&M=4&N=5&slice=0.25",
    "tab=problem&geometry=sphere&u0=1&N=20&quantity=flux&log_axes=true",
    "lesson=membrane&N=50&n=50",
    "tab=walkers&walkers=200&walk_seed=3",
    "tab=data&data_shape=sphere&data_size=2+mm&data_surface=exchange&data_transfer=2",
    "tab=check&check_u=(1%2Bt%5E2)+sin(πx)&check_order=2&kappa=1",
]


def interface():
    """{name: its signature, or None}, for the four functions and the names that they take."""
    found = {name: signature(getattr(subdiffusion_app, name)) for name in subdiffusion_app.__all__}
    return found | {f"view[{name}]": None for name in (*VIEWS, *OWNERS)}


def commands():
    """{command and flag: how it is read}."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        try:
            main([])
        except SystemExit:
            parser = parse.call_args.args[0]
    (choices,) = (action.choices for action in parser._actions if action.dest == "command")
    return {
        f"{command} {flag}": {
            "action": type(action).__name__,
            "default": action.default,
            "required": action.required,
            "choices": list(action.choices or []),
        }
        for command, own in choices.items()
        for action in own._actions
        for flag in action.option_strings or [action.dest]
    }


def settings(link):
    state, ignored = read(link)
    assert not ignored, ignored
    return state.values()


def numbers(link):
    """Each table's columns but the timings, and the size of the solution through time."""
    state, _ = read(link)
    screen = TABS[state.tab].final(state)
    found = {
        f"{card.key}.{column.name}": np.array(column.values, dtype=float).tolist()
        for card in screen.cards(state)
        for column in getattr(card.content, "columns", ())
        if "seconds" not in column.name and not isinstance(column.values[0], str)
    }
    if not found:  # a tab with no table
        found["last of the first curve"] = [float(screen.cards(state)[0].chart.lines[0].y[-1])]
    if screen.solution:
        found["largest u"] = abs(screen.solution.u).max(axis=1)[[0, 1, -1]].tolist()
    return found


def links():
    """The links above, and one for each choice that a setting offers."""
    state, _ = read("")
    choices = {name: getattr(state.param[name], "objects", ()) for name in state.values()}
    choices["projection"], choices["lesson"] = [], list(state.lessons)  # a step has no Ritz start
    return [*LINKS, *(f"{name}={choice}" for name in choices for choice in list(choices[name]))]
