"""The walkers, their histogram, their paths and their spread, at any one time."""

from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.studies.walks import TWINS, Walks
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, prompt, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Key,
    Line,
    Note,
    linear_axis,
    log_axis,
    positive,
)

SLOW, ORDINARY = colours.BLUE, colours.VERMILION
ALONG = Axis("place x", -42, 42)
EDGES = 2 * np.arange(-20.5, 21)  # with the start in the middle of a bin
BAR = 1.6  # the width of a bar
GAP = 36  # lanes above each crowd, for its name
OPENING = 10  # frames in which there is little to count yet
RANKS, SHIFT = [30, 60, 90], 30  # of the paths on show
LONG_REST = 5
FEW_JUMPS = 10  # with fewer, the walkers are visibly not yet the equation's limit
STEADY = 70  # the frame from which the histogram's axis holds still


class Race:
    """The same walkers twice: `slow` with long rests, and `ordinary` with α = 1."""

    def __init__(self, slow: Walks, ordinary: Walks) -> None:
        self.t, self.alpha = slow.t, slow.alpha
        self.crowds = {ORDINARY: ordinary, SLOW: slow}  # hindmost first
        self.names = {SLOW: f"α = {slow.alpha:g}", ORDINARY: "ordinary"}
        self.keys = [Key(name, colour) for colour, name in self.names.items()]
        self.spreads = {colour: walks.table for colour, walks in self.crowds.items()}
        # A slow, a middling and a lively walker, each above the last and beside its ordinary twin.
        activity = np.count_nonzero(np.diff(slow.x[:, :TWINS], axis=0), axis=0)
        chosen = np.argsort(activity, kind="stable")[RANKS]
        shifts = SHIFT * np.arange(len(chosen))
        self.twins = (ordinary.x[:, chosen] + shifts).T
        self.paths = [
            (t, x + shift) for (t, x), shift in zip(map(slow.path, chosen), shifts, strict=True)
        ]

    def cards(self, n: int) -> list[Card]:
        return [self.swarm(n), self.histogram(n), self.trails(n), self.spread(n)]

    def swarm(self, n: int) -> Card:
        """A lane for each walker, with a streak for its last moves, on a band of ±√⟨x²⟩."""
        lines, notes, resting = [], [], {}
        for floor, (colour, walks) in zip((0, TWINS + GAP), self.crowds.items(), strict=True):
            x, lanes = walks.x[:, :TWINS], floor + 1.0 + np.arange(TWINS)
            still = (walks.x[n] == walks.x[n // 2]) & (n > 0)
            resting[colour], still = still.mean(), still[:TWINS]
            reach = np.sqrt(self.spreads[colour]["walkers"].iloc[n])
            rim = np.repeat([floor - 1.0, floor + TWINS + 2.0], 2)
            lines += [
                Line(reach * np.array([-1, 1, 1, -1]), rim, colour, opacity=0, fill=0.16),
                Line(_dashes(x[max(n - 2, 0)], x[n]), lanes.repeat(3), colour, opacity=0.45),
                Line(x[n, ~still], lanes[~still], colour, opacity=0, marker=6),
                Line(x[n, still], lanes[still], opacity=0, marker=7),
            ]
            words = f"{self.names[colour]}: spread ±{reach:.1f}"
            notes.append(Note(ALONG.low + 1, lanes[-1] + GAP - 1, words))
        keys = [
            *(replace(key, dot=True) for key in self.keys),
            Key("stuck for half the time", dot=True),
        ]
        caption = (
            f"<b>{resting[SLOW]:.0%}</b> of the upper walkers have not moved since t = "
            f"{short(self.t[n // 2])}, and {resting[ORDINARY]:.0%} of the ordinary ones. Both "
            "kinds make the same jumps; only their rests differ."
        )
        if n <= OPENING and self.alpha < 1:
            caption = (
                "All start at x = 0, and then rest, jump and rest again. Both kinds make the same "
                "jumps, but the upper ones can rest for very long." + prompt(" <b>Press Play.</b>")
            )
        chart = Chart(ALONG, Axis("walker", -3, 2 * (TWINS + GAP)), lines, keys, notes=notes)
        return Card("swarm", f"Walkers at t = {short(self.t[n])}", chart, caption)

    def histogram(self, n: int) -> Card:
        bars, curves, gaps = [], [], {}
        for colour, walks in self.crowds.items():
            found, solution = walks.histogram(EDGES, n), walks.solution
            gaps[colour] = (found["walkers"] - found["solver"]).abs() @ np.diff(EDGES) / 2
            sides = np.add.outer(found.index.to_numpy(), BAR * np.array([-0.5, -0.5, 0.5, 0.5]))
            heights = np.outer(found["walkers"], [0, 1, 1, 0])
            bars.append(Line(sides.ravel(), heights.ravel(), colour, opacity=0, fill=0.5))
            near = np.flatnonzero(abs(solution.x) < 1.1 * ALONG.high)
            near = near[near % 4 == 0]
            label = f"finite elements, {self.names[colour]}"
            if n:  # at the start u is a point mass
                curves.append(Line(solution.x[near], solution.u[n, near], colour, label, 2.5))
        peak = self.crowds[SLOW].solution.u[np.clip(n, 1, STEADY)].max()
        top = float(f"{1.12 * peak:.2g}") if n else 1.1 / np.diff(EDGES)[0]
        slow, moments = self.crowds[SLOW], self.spreads[SLOW]["solver"]
        jumps = moments.iloc[n] / slow.jump**2
        caption = (
            f"The bars count {slow.x.shape[1]:,} walkers of each kind, and the curves solve the "
            f"equation. The blue ones differ by <b>{gaps[SLOW]:.1%}</b> of the mass"
        ) + (f", after a mean of {jumps:.2g} jumps." if jumps < FEW_JUMPS else ".")
        if not n:
            caption = "As the walkers jump, their histogram will settle on the solver's curve."
        chart = Chart(ALONG, Axis("density u", 0, top), [*bars, *curves], self.keys)
        return Card("histogram", "Their histogram, and the finite element solution", chart, caption)

    def trails(self, n: int) -> Card:
        """The whole paths in pale, and in full colour as far as they have been walked."""
        now, others = self.t[n], self.twins
        whole = [
            *(Line(self.t, x, ORDINARY, width=1, opacity=0.2) for x in others),
            *(Line(*_stairs(t, x, self.t[-1]), SLOW, opacity=0.2) for t, x in self.paths),
        ]
        lines = [
            Line(self.t[: n + 1], x[: n + 1], ORDINARY, width=1.2, opacity=0.8) for x in others
        ]
        longest = 0.0
        for path in self.paths:
            t, x = _stairs(*path, now)
            start, end = t[::2], t[1::2]
            long, longest = end - start >= LONG_REST, max(longest, (end - start).max())
            rests = Line(_dashes(start[long], end[long]), x[::2][long].repeat(3), width=4)
            lines += [Line(t, x, SLOW), rests]
        caption = f"The longest rest on the blue paths so far lasts <b>{short(longest)}</b>. " + (
            f"The chance of a rest longer than t falls only as t<sup>−{self.alpha:g}</sup>, so the "
            "mean rest is infinite."
            if self.alpha < 1
            else "At α = 1 long rests are exponentially rare."
        )
        axes = Axis("time t", 0, self.t[-1]), linear_axis("x, shifted", [line.y for line in whole])
        keys = [*self.keys, Key(f"a rest of {LONG_REST} or more")]
        chart = Chart(*axes, lines, keys, whole, cursor=now)
        return Card("paths", "Three paths, each beside its ordinary twin", chart, caption)

    def spread(self, n: int) -> Card:
        t, curves, dots = self.t[1:], [], []
        few = np.unique(np.geomspace(1, len(t), 16).round().astype(int))
        for colour, table in self.spreads.items():
            name, measured = self.names[colour], table["walkers"].to_numpy()
            curves.append(Line(t[few - 1], table["solver"].to_numpy()[few], colour, name))
            dots.append(Line(self.t[few], positive(measured[few]), colour, opacity=0, marker=7))
        ours, theirs = (self.spreads[colour].iloc[n] for colour in (SLOW, ORDINARY))
        margin = short(float(f"{2 * ours['standard_error']:.2g}"))
        caption = (
            f"At t = {short(self.t[n])} the blue walkers (dots) give <b>{short(ours['walkers'])}"
            f"</b> ± {margin} at 95%, and the solver (lines) {short(ours['solver'])}; heat gives "
            f"{short(theirs['solver'])}. The slopes are α and 1."
        )
        axes = log_axis("time t", [t]), log_axis("mean of x²", [line.y for line in curves + dots])
        chart = Chart(*axes, curves + dots, self.keys, cursor=self.t[n] or None)
        return Card("walker_msd", "Mean squared displacement", chart, caption)


def _dashes(starts: Array, ends: Array) -> Array:
    """One coordinate of separate strokes, as that of one broken line."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _stairs(t: Array, x: Array, end: float) -> tuple[Array, Array]:
    """A path until `end`, with two points for each rest."""
    made = t <= end
    return np.append(t[made].repeat(2)[1:], end), x[made].repeat(2)
