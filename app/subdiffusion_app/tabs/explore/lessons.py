"""The lessons on the solution and its error in space."""

from urllib.parse import urlencode

from subdiffusion_app.settings.lesson import Lesson

# On every mesh, each jump lies a third of a cell from a node. That keeps the rates steady.
STEP_INSIDE_CELLS = {
    "kappa": "1",
    "u0": "1/3 < x < 2/3",
    "delta": "0.5",
    "T": "0.01",
    "degree": 2,
    "M": 8,
    "N": 50,
    "gamma": 5.0,
}

LESSONS = {
    "memory": Lesson(
        "Fast at first, then slow",
        {"alpha": 0.5, "kappa": "1", "u0": "sine", "classical": True, "gamma": 3.0, "n": 40},
        "At t = 0.008 the peak is down to 0.46, while heat still stands at 0.92. By t = 1 the "
        "order has reversed: 0.057 is left here, and less than 0.0001 of the heat.",
        (
            "Press Play, and watch for the moment when the two curves cross.",
            "Switch on “Rescale” to see what is left at the end.",
            "Drag α to 1: the curves become one.",
        ),
    ),
    "rates": Lesson(
        "The theorem: rates 2 and 1",
        {},
        "Each halving of h divides the L² error by 4 and the H¹ error by 2, although u₀ jumps and "
        "κ depends on time. The last L² rate is 2.06 because the reference is only 4 times finer.",
        (
            "Choose the step off the nodes: the rates stay.",
            "Drag α: the errors change, and the rates do not.",
        ),
    ),
    "slope": Lesson(
        "Rough data and the slope −3α/4",
        {"N": 400, "gamma": 4.0, "n": 40},
        "In the shaded window the error falls with the slope −0.52, beside the predicted −0.525. "
        "Further left it levels off, because the mesh cannot resolve so thin a layer.",
        (
            "Set α = 0.3 and γ = 2. The window is empty, and the page names a γ that opens it.",
            "Choose x^(−1/4), which is rougher: the slope is steeper.",
            "Move the time to step 0 to see the projection overshoot.",
        ),
    ),
    "exact": Lesson(
        "Against the exact solution",
        {
            "alpha": 0.5,
            "kappa": "1",
            "u0": "sine",
            "reference": "exact",
            "log_factor": False,
            "N": 2000,
            "gamma": 4.0,
            "n": 400,
        },
        "Against the Mittag-Leffler solution the last rates are 2.00 and 1.00. An exact reference "
        "also sees the error of the time steps, so N has to be large.",
        (
            "Lower N to 100: the error of the finest mesh stalls, and a remark says why.",
            "Pin this result, and choose the fine mesh as the reference under “Method”.",
        ),
    ),
    "layers": Lesson(
        "Layered media: beyond the theorem",
        {"kappa": "1 + 9*(x > 1/3)", "u0": "sine", "gamma": 3.0, "n": 60, "rescale": True},
        "κ jumps at x = 1/3, inside a cell, and so u has a kink that no mesh here can follow. The "
        "rates jump about, and from M = 16 to 256 the L² error falls only 23 times, not 256.",
        (
            "On the Problem tab, move the jump to x > 1/2, a node: the rate 2 returns.",
            "Or keep it at 1/3, and give the own nodes 0, 1/3, 1 under “Method”.",
        ),
        other_tabs=("problem",),
    ),
    "quadratic": Lesson(
        "Degree 2: why only 2.5",
        {
            **STEP_INSIDE_CELLS,
            "alpha": 0.5,
            "pin": urlencode({**STEP_INSIDE_CELLS, "alpha": 1}),
            "n": 40,
        },
        "On a step inside a cell, quadratic elements stop at the L² rate 2.5, where the pinned "
        "heat equation gets 3. Memory limits smoothing: u stays just two derivatives above u₀.",
        (
            "Under “Method”, choose the degree 3: the rate stays 2.5, and with α = 1 it is 4.",
            "Choose the paper's step, whose jumps lie on nodes: the rate 3 returns.",
        ),
    ),
    "corner": Lesson(
        "The L-shape: why convex",
        {
            "domain": "l-shape",
            "kappa": "1",
            "u0": "constant",
            "n": 40,
            "rescale": True,
            "cut": "(0, 0), (-1, -1)",
        },
        "Along the cut, u leaves the re-entrant corner with an infinite slope, like the distance "
        "to the power 2/3. The L² rates stay below 1.8, and that of the largest error below 0.9.",
        (
            "Under “Method”, grade the mesh by 2: the L² rate 2 returns.",
            "Or choose the hexagon, which is convex.",
        ),
    ),
}
