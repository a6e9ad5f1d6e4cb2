"""Draws the walkers' positions, histogram, paths and mean squared displacement at one time."""

from dataclasses import replace

import numpy as np

from subdiffusion.arrays import Array
from subdiffusion.studies.walks import TRACKED_WALKERS, Walks
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, control_hint, short
from subdiffusion_app.charts.chart import (
    Axis,
    Chart,
    Key,
    Line,
    Note,
    linear_axis,
    log_axis,
    positive_or_nan,
)

SLOW, ORDINARY = colours.SOLUTION, colours.ORDINARY  # each group's colour, and also its key
POSITION_AXIS = Axis("position x", -42, 42)
BIN_EDGES = 2 * np.arange(-20.5, 21)  # x = 0 lies in the middle of a bin
BAR_WIDTH = 1.6  # in units of x
LABEL_ROWS = 36  # empty rows above each group of walkers, for its label
INTRO_FRAMES = 10  # up to this frame little has happened, so the caption is an introduction
PATH_RANKS = [30, 60, 90]  # the walkers whose paths are drawn, ranked by how often they move
PATH_SHIFT = 30  # the offset in x from one drawn path to the next
LONG_REST = 5  # a rest of at least this duration is highlighted
FEW_JUMPS = 10  # with a lower mean number of jumps, the histogram visibly differs from its limit
FIXED_AXIS_FRAME = 70  # from this frame on, the histogram's vertical axis does not change


class WalkerCards:
    """Makes the cards for two groups of walkers: `slow` with the user's α, `ordinary` with α = 1.

    The first TRACKED_WALKERS of both groups make the same jumps, and only their rests differ. Each
    method takes a frame `n`, which is an index into the stored times `t`.
    """

    def __init__(self, slow: Walks, ordinary: Walks) -> None:
        self.t, self.alpha = slow.t, slow.alpha
        self.groups = {ORDINARY: ordinary, SLOW: slow}  # in the order of drawing
        self.names = {SLOW: f"α = {slow.alpha:g}", ORDINARY: "ordinary"}
        self.keys = [Key(name, colour) for colour, name in self.names.items()]
        self.msd_tables = {colour: walks.table for colour, walks in self.groups.items()}
        # Choose walkers that move seldom, moderately and often, and shift their paths apart.
        activity = np.count_nonzero(np.diff(slow.x[:, :TRACKED_WALKERS], axis=0), axis=0)
        chosen = np.argsort(activity, kind="stable")[PATH_RANKS]
        shifts = PATH_SHIFT * np.arange(len(chosen))
        self.ordinary_paths = (ordinary.x[:, chosen] + shifts).T
        self.paths = [
            (t, x + shift) for (t, x), shift in zip(map(slow.path, chosen), shifts, strict=True)
        ]

    def cards(self, n: int) -> list[Card]:
        return [
            self.positions_card(n),
            self.histogram_card(n),
            self.paths_card(n),
            self.msd_card(n),
        ]

    def positions_card(self, n: int) -> Card:
        """A row for each walker, with a line for its last moves, on a band of ±√⟨x²⟩."""
        lines, notes, stuck_fraction = [], [], {}
        for bottom, (colour, walks) in zip(
            (0, TRACKED_WALKERS + LABEL_ROWS), self.groups.items(), strict=True
        ):
            x, rows = walks.x[:, :TRACKED_WALKERS], bottom + 1.0 + np.arange(TRACKED_WALKERS)
            stuck = (walks.x[n] == walks.x[n // 2]) & (n > 0)
            stuck_fraction[colour], stuck = stuck.mean(), stuck[:TRACKED_WALKERS]
            rms = np.sqrt(self.msd_tables[colour]["walkers"].iloc[n])
            band_y = np.repeat([bottom - 1.0, bottom + TRACKED_WALKERS + 2.0], 2)
            lines += [
                Line(rms * np.array([-1, 1, 1, -1]), band_y, colour, opacity=0, fill=0.16),
                Line(_segments(x[max(n - 2, 0)], x[n]), rows.repeat(3), colour, opacity=0.45),
                Line(x[n, ~stuck], rows[~stuck], colour, opacity=0, marker=6),
                Line(x[n, stuck], rows[stuck], opacity=0, marker=7),
            ]
            label = f"{self.names[colour]}: spread ±{rms:.1f}"
            notes.append(Note(POSITION_AXIS.low + 1, rows[-1] + LABEL_ROWS - 1, label))
        keys = [
            *(replace(key, dot=True) for key in self.keys),
            Key("stuck for half the time", dot=True),
        ]
        caption = (
            f"<b>{stuck_fraction[SLOW]:.0%}</b> of the upper walkers have not moved since t = "
            f"{short(self.t[n // 2])}, and {stuck_fraction[ORDINARY]:.0%} of the ordinary ones. "
            "Both kinds make the same jumps; only their rests differ."
        )
        if n <= INTRO_FRAMES and self.alpha < 1:
            caption = (
                "All start at x = 0, and then rest, jump and rest again. Both kinds make the same "
                "jumps, but the upper ones can rest for very long."
                + control_hint(" <b>Press Play.</b>")
            )
        chart = Chart(
            POSITION_AXIS,
            Axis("walker", -3, 2 * (TRACKED_WALKERS + LABEL_ROWS)),
            lines,
            keys,
            notes=notes,
        )
        return Card(
            "swarm",
            f"Walkers at t = {short(self.t[n])}",
            chart,
            caption,
            title_without_time="Walkers",
        )

    def histogram_card(self, n: int) -> Card:
        """The histogram of each group, with the finite element solution for its density."""
        bars, curves, distances = [], [], {}
        for colour, walks in self.groups.items():
            found, solution = walks.histogram(BIN_EDGES, n), walks.solution
            # The total variation distance between the two densities.
            distances[colour] = (found["walkers"] - found["solver"]).abs() @ np.diff(BIN_EDGES) / 2
            sides = np.add.outer(
                found.index.to_numpy(), BAR_WIDTH * np.array([-0.5, -0.5, 0.5, 0.5])
            )
            heights = np.outer(found["walkers"], [0, 1, 1, 0])
            bars.append(Line(sides.ravel(), heights.ravel(), colour, opacity=0, fill=0.5))
            near = np.flatnonzero(abs(solution.x) < 1.1 * POSITION_AXIS.high)
            near = near[near % 4 == 0]
            label = f"finite elements, {self.names[colour]}"
            if n:  # at the start u is a point mass
                curves.append(Line(solution.x[near], solution.u[n, near], colour, label, 2.5))
        peak = self.groups[SLOW].solution.u[np.clip(n, 1, FIXED_AXIS_FRAME)].max()
        top = float(f"{1.12 * peak:.2g}") if n else 1.1 / np.diff(BIN_EDGES)[0]
        slow, moments = self.groups[SLOW], self.msd_tables[SLOW]["solver"]
        jumps = moments.iloc[n] / slow.jump**2
        caption = (
            f"The bars count {slow.x.shape[1]:,} walkers of each kind, and the curves solve the "
            f"equation. The blue ones differ by <b>{distances[SLOW]:.1%}</b> of the mass"
        ) + (f", after a mean of {jumps:.2g} jumps." if jumps < FEW_JUMPS else ".")
        if not n:
            caption = "As the walkers jump, their histogram will settle on the solver's curve."
        chart = Chart(POSITION_AXIS, Axis("density u", 0, top), [*bars, *curves], self.keys)
        return Card("histogram", "Their histogram, and the finite element solution", chart, caption)

    def paths_card(self, n: int) -> Card:
        """Three paths of each group: in full colour up to the frame `n`, and pale after it."""
        now = self.t[n]
        whole = [
            *(Line(self.t, x, ORDINARY, width=1, opacity=0.2) for x in self.ordinary_paths),
            *(Line(*_staircase(t, x, self.t[-1]), SLOW, opacity=0.2) for t, x in self.paths),
        ]
        lines = [
            Line(self.t[: n + 1], x[: n + 1], ORDINARY, width=1.2, opacity=0.8)
            for x in self.ordinary_paths
        ]
        longest = 0.0
        for path in self.paths:
            t, x = _staircase(*path, now)
            start, end = t[::2], t[1::2]
            long, longest = end - start >= LONG_REST, max(longest, (end - start).max())
            rests = Line(_segments(start[long], end[long]), x[::2][long].repeat(3), width=4)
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

    def msd_card(self, n: int) -> Card:
        """The mean squared displacement of the walkers (dots) and of the solver (lines)."""
        t, curves, dots = self.t[1:], [], []
        frames = np.unique(np.geomspace(1, len(t), 16).round().astype(int))
        for colour, table in self.msd_tables.items():
            name, measured = self.names[colour], table["walkers"].to_numpy()
            curves.append(Line(t[frames - 1], table["solver"].to_numpy()[frames], colour, name))
            dots.append(
                Line(self.t[frames], positive_or_nan(measured[frames]), colour, opacity=0, marker=7)
            )
        slow_row, ordinary_row = (self.msd_tables[colour].iloc[n] for colour in (SLOW, ORDINARY))
        margin = short(float(f"{2 * slow_row['standard_error']:.2g}"))
        caption = (
            f"At t = {short(self.t[n])} the blue walkers (dots) give "
            f"<b>{short(slow_row['walkers'])}</b> ± {margin} at 95%, and the solver (lines) "
            f"{short(slow_row['solver'])}; heat gives {short(ordinary_row['solver'])}. The slopes "
            "are α and 1."
        )
        axes = log_axis("time t", [t]), log_axis("mean of x²", [line.y for line in curves + dots])
        chart = Chart(*axes, curves + dots, self.keys, cursor=self.t[n] or None)
        return Card("walker_msd", "Mean squared displacement", chart, caption)


def _segments(starts: Array, ends: Array) -> Array:
    """One coordinate of separate line segments, as a single array with NaN between them."""
    return np.column_stack([starts, ends, np.full(len(starts), np.nan)]).ravel()


def _staircase(t: Array, x: Array, end: float) -> tuple[Array, Array]:
    """A path up to the time `end` as a step function, with two points for each rest."""
    in_time = t <= end
    return np.append(t[in_time].repeat(2)[1:], end), x[in_time].repeat(2)
