"""The gallery of example problems. Tests check their numbers against independent solutions."""

from typing import Any

from subdiffusion_app.settings.lesson import Lesson

SHORT_TITLES = {
    "uptake": "Uptake",
    "release": "Sphere",
    "membrane": "Membrane",
    "point": "Point",
    "bleaching": "Bleaching",
    "plume": "Plume",
    "breakthrough": "Breakthrough",
    "crossovers": "Crossovers",
    "fisher": "Fisher",
    "wetting": "Wetting",
    "well": "Well",
    "oxygen": "Oxygen",
    "allen-cahn": "Allen–Cahn",
}


def _preset(**settings: Any) -> dict[str, Any]:
    """The settings of an example, which opens on this tab at the final time.

    Its mesh and steps serve the preview, the other tabs, and whoever chooses to set them by hand.
    """
    opening = {"accuracy": "auto", "time_share": 1.0, "n": settings.get("N", 200)}
    return {"tab": "problem", "kappa": "D", "M": 128, **opening, **settings}


LESSONS = {
    "uptake": Lesson(
        "Uptake through a surface",
        _preset(
            alpha=0.6, u0="0", T="3600", interval="0, 5e-5", parts="left: dirichlet: c0",
            parameters="D = 4e-13, c0 = 1", gamma=4.0, grading=2.0, towards="0",
            quantity="total", log_axes=True,
        ),
        "A surface is held at c₀, in metres and seconds. The uptake is c₀ √(D tᵅ)/Γ(1 + α/2): "
        "a line of slope α/2 = 0.3, where ordinary diffusion has 1/2. "
        "After an hour it is 8.22·10⁻⁶.",
        (
            "Raise D fourfold: the uptake about doubles.",
            "Make the left end “Neumann”: the slope becomes α.",
        ),
    ),
    "release": Lesson(
        "Release from a sphere",
        _preset(
            alpha=0.6, u0="1", T="3600", interval="0, 1e-5", geometry="sphere",
            parameters="D = 4e-13", gamma=3.0, classical=True, rescale=True,
        ),
        "A bead of radius 10 µm gives off a drug. After an hour it still holds 5.8% of it, while "
        "with the same number D ordinary diffusion has long emptied it.",
        (
            "Choose “Log axes”: the tail is a power of t.",
            "Make it a cylinder: 11.0% is left.",
        ),
    ),
    "membrane": Lesson(
        "Through a layered membrane",
        _preset(
            alpha=0.7, kappa="D1 if x < 1/2 else D2", u0="0", T="50",
            parts="left: dirichlet: 1; right: dirichlet: 0", parameters="D1 = 1, D2 = 0.1",
            gamma=3.0, quantity="flux",
        ),
        "At t = 50, 0.195 flows in and 0.179 out. Both creep towards 0.182, the flux of two "
        "resistances in series, which does not depend on α. The slow layer takes most of the drop.",
        (
            "Drag α to 1: both are 0.182.",
            "Raise D2 to 1: the kink goes.",
        ),
    ),
    "point": Lesson(
        "A point release",
        _preset(
            alpha=0.5, u0="delta(x)", interval="-8, 8", boundary="neumann", parameters="D = 1",
            M=256, gamma=3.0, classical=True, rescale=True, quantity="total",
        ),
        "All of the mass starts at x = 0. Heat rounds it into a Gaussian of height 0.28, but here "
        "a cusp of height 0.41 stays, since many walkers rest for long.",
        (
            "Press Play: the cusp sinks as t^(−α/2), and the total stays 1.",
            "Lower α to 0.2: at t = 1 it is 0.47.",
        ),
    ),
    "bleaching": Lesson(
        "Recovery after bleaching",
        _preset(
            alpha=0.6, u0="x > w", T="10", interval="0, 8", geometry="cylinder",
            parts="right: dirichlet: 1", parameters="D = 1, w = 1", gamma=3.0, classical=True,
            region="x < w",
        ),
        "A laser has bleached a disc of radius w. At t = 10 its mean is back at 0.90, where "
        "ordinary diffusion has reached 0.98. Such a slow tail passes for an immobile share.",
        (
            "Go to t = 0.1: early on, this recovery is the faster.",
            "Double w: the mean reaches only 0.74.",
        ),
    ),
    "plume": Lesson(
        "A drifting plume",
        _preset(
            alpha=0.5, u0="exp(-4 x^2)", T="4", interval="-3, 13", velocity="v",
            parameters="D = 0.05, v = 1", M=256, gamma=3.0, classical=True, rescale=True,
            quantity="total",
        ),
        "The flow carries an ordinary plume to x = v t = 4. This one is smeared out: its peak "
        "stays below x = 1, and its centre of mass is at v\u00a0tᵅ/Γ(1+α) = 2.26.",
        (
            "Raise α to 0.9: the peak leaves the source.",
            "Lower v to 0.5: the centre of mass goes half as far.",
        ),
    ),
    "breakthrough": Lesson(
        "A tracer's breakthrough curve",
        _preset(
            alpha=0.5, memory="s + β s^α", u0="0", T="100", velocity="v", conservative=True,
            parts="left: neumann: 10 exp(-10 t); right: outflow",
            parameters="D = 0.02, v = 1, β = 0.5", M=64, N=100, gamma=3.0, degree=2, classical=True,
            quantity="point", point="1", log_axes=True, accuracy="1e-6", time_share=0.01,
            rescale=True,
        ),
        "A pulse of tracer crosses a column whose grains hold some of it back. At the outlet it "
        "peaks at 0.9, and has a long tail t^(−1−α), with the slope −1.5.",
        (
            "Raise α to 0.7: the tail has the slope −1.7.",
            "Choose the memory “Traps”: the tail is exponential.",
        ),
    ),
    "crossovers": Lesson(
        "Memories and their crossovers",
        _preset(
            alpha=0.5, memory="s + b s^α", u0="delta(x)", T="1000", interval="-500, 500",
            boundary="neumann", parameters="D = 1, b = 1", N=50, gamma=6.0, degree=2,
            classical=True, rescale=True, quantity="variance", log_axes=True,
        ),
        "Particles start at x = 0, and some come to rest. Their mean squared displacement has the "
        "slope 1 at first and α = 0.5 at length. The crossover is near t = 1.2.",
        (
            "Choose “Tempered”: the slopes swap.",
            "“Traps”: 1, below 0.6, and 1 again.",
            "“Two orders”: from near α to near β.",
        ),
    ),
    "fisher": Lesson(
        "A Fisher front",
        _preset(
            alpha=0.8, u0="exp(-x^2)", T="15", interval="0, 50", boundary="neumann",
            reaction="k u (1 - u)", parameters="D = 1, k = 1", M=256, gamma=1.5, classical=True,
            quantity="total",
        ),
        "A population grows and spreads. Although each walker slows down, the front does not. "
        "At t = 15 it stands at x = 27, and behind it u only creeps towards 1.",
        (
            "Press Play, and compare with the ordinary front.",
            "Lower k to 0.5: the front gets to x = 12.",
        ),
    ),
    "wetting": Lesson(
        "A wetting front",
        _preset(
            alpha=0.7, kappa="D u^2", u0="0", interval="0, 2", parts="left: dirichlet: 1",
            parameters="D = 1", N=50, quantity="total", accuracy="manual",
        ),
        "Water enters a dry brick, whose κ = D u² vanishes where it is dry. So the profile has no "
        "tail, but ends in a sharp front. At t = 1 that is near x = 1.25, and the uptake is 0.77.",
        (
            "Press Play: front and uptake both grow as t^(α/2).",
            "Make κ just D: the front gives way to a tail.",
        ),
    ),
    "well": Lesson(
        "A particle in a potential well",
        _preset(
            alpha=0.5, u0="delta(x - 2)", T="5", interval="-4, 4", boundary="neumann",
            velocity="-k x", conservative=True, parameters="D = 1, k = 1", N=50, gamma=4.0,
            classical=True, rescale=True, quantity="total",
        ),
        "A spring pulls the particle from x = 2 to 0: the fractional Fokker–Planck equation. By "
        "t = 5 ordinary diffusion has all but reached Boltzmann's Gaussian. Here a cusp still "
        "marks the start, and the mean position is 2\u00a0E_α(−k\u00a0tᵅ) = 0.46.",
        (
            "Raise k to 4: the Gaussian is half as wide.",
            "Switch off “Conservative drift”: the total is no longer 1.",
        ),
    ),
    "oxygen": Lesson(
        "An oxygen-starved sphere",
        _preset(
            alpha=0.8, u0="1", geometry="sphere", parts="right: dirichlet: 1",
            reaction="-V u/(K + u)", parameters="D = 1, V = 20, K = 0.01", M=64, N=50, gamma=3.0,
        ),
        "A ball of cells consumes oxygen at the Michaelis–Menten rate, which stays near V until "
        "almost none is left. At t = 1 the core, out to x = 0.6, has less than 1% of the "
        "surface's oxygen, and the mean is 0.33.",
        (
            "Lower V to 5: the centre keeps 0.21.",
            "Choose “Flux”: the inflow levels off as the core empties.",
        ),
    ),
    "allen-cahn": Lesson(
        "Allen–Cahn in 2D",
        _preset(
            alpha=0.7, domain="square", kappa="w^2", u0="tanh(18 (0.3 - hypot(x - 1/2, y - 1/2)))",
            T="40", boundary="neumann", reaction="u - u^3", parameters="w = 0.04", M=32, N=50,
            gamma=1.5,
        ),
        "A drop of the phase u = 1 shrinks by its curvature, inside the phase u = −1. With memory "
        "it lingers: by t = 40 the mean has only fallen from −0.42 to −0.75.",
        (
            "Drag α to 1: the drop is gone by t = 30.",
            "Raise w to 0.06: it shrinks faster.",
        ),
    ),
}  # fmt: skip
