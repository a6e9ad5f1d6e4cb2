"""Random problems in 2D and 3D with every kind of term, and their distance from a direct solve."""

import numpy as np

import subdiffusion as sd
from subdiffusion.equation.equation import Equation
from subdiffusion.equation.initial_values import initial_values
from subdiffusion.problem.problem import model_of
from subdiffusion.steppers.run import run
from subdiffusion.time.grids import GeneralGrid, GradedGrid
from tests.direct import direct_stepper

# X, Y and S are x, y and t as shares of the domain and of T. The rest of the letters are units.
KAPPAS = [
    "1",
    "2 + sin(6X) cos(3Y) + X S^2",
    "1 + 100 (X > 1/2) + 50 Y sin(20S)^2",
    "1 + 1e5 (1/4 < X < 3/4) (1/4 < Y < 3/4)",
    "1e-5 + (X < 1/2)",
    "1e-3 + 100 (S > 0.6) X",
    "1e-3 + 100 (S < 0.3)",
    "1e-4",
    "2 + sin(3 X S + Y)",
]
SOURCES = [
    "0",
    "0",
    "1",
    "(S > 0.8) (X < 1/2)",
    "1e4 (0.5 < S < 0.6) Y",
    "X S^(-1/4)",
    "sin(5 X S)",
]
REACTIONS = ["0", "0", "0", "-1e3 u (X < 1/2)", "u/2 - S u + Y U", "-u^3/U^2"]


def drawn(seed, fineness=1):
    """An equation and its clock."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    alpha = pick(1, 1, 1e-4, 0.02, 0.999, *rng.uniform(0.1, 0.95, 5).tolist())
    L, T, U = pick((1, 1, 1), (1, 1, 1), (1e-5, 3600, 1e20), (3e3, 1e9, 1e-12))
    d = pick(2, 2, 2, 3)
    units = {"X": f"(x/{L})", "Y": f"(y/{L})", "S": f"(t/{T})", "U": f"({U})"}

    def coefficient(text, unit=1):
        return f"{unit!r} * ({text.translate(str.maketrans(units))})" if text != "0" else 0

    rate = T**-alpha
    kappa = coefficient(shape := pick(*KAPPAS), L**2 * rate)
    if d == 2 and rng.random() < 0.2:
        across = coefficient(f"({shape}) S/2", L**2 * rate)
        kappa = [[kappa, across], [across, coefficient(f"3 ({shape})", L**2 * rate)]]
    bath = sd.Robin(coefficient("1 + 9 S Y", L * rate), coefficient("S > 0.4", U))
    boundary = pick(
        "dirichlet",
        "neumann",
        "periodic",
        bath,
        {"left": sd.Dirichlet(coefficient("1 + Y sin(9S)", U)), "top": bath},
        {
            "left": sd.Dirichlet(coefficient("sin(3 Y S)", U)),
            "right": sd.Neumann(coefficient("S", U * L * rate)),
        },
        {"left": "periodic", "right": "periodic", "top": sd.Dirichlet(coefficient("S > 0.7", U))},
    )
    source = coefficient(pick(*SOURCES), U * rate)
    if rng.random() < 0.2:
        point = " ".join(f"delta({axis} - {0.3 * L})" for axis in "xyz"[:d])
        source = f"{source} + {coefficient('S > 0.5', U * rate * L**d)} {point}"
    velocity = [coefficient(b, L * rate) for b in ("5 (1/2 - Y)", "5 X S", "1")[:d]]
    problem = sd.Problem(
        alpha,
        kappa,
        coefficient(pick("X < 1/3", "X < 1/3", "sin(3X) Y", "1", "0"), U),
        source,
        T,
        boundary,
        sd.Box(
            (0,) * d, (L,) * d, pick(1, 1, 1, 2) if d == 2 and isinstance(boundary, sd.Robin) else 1
        ),
        coefficient(pick(*REACTIONS), rate),
        velocity if rng.random() < 0.3 and "e-" not in shape else 0,
    )
    scheme = pick("dg", "dg", "l1", "l2-1sigma")
    time_grid = GradedGrid(T, pick(12, 30) * fineness, pick(1, 2, 5))
    if scheme != "l2-1sigma" and rng.random() < 0.25:  # steps that shrink again, as tol gives
        half = np.linspace(0, 1, time_grid.N // 2 + 1) ** 5 / 2
        time_grid = GeneralGrid(T * np.append(half, 0.5 + half[1:]))
    mesh = problem.domain.mesh({2: 16 * fineness, 3: 4 + 2 * fineness}[d])
    return Equation(model_of(problem), mesh, scheme), time_grid


def gap(equation, time_grid):
    """The largest difference at any node and level, over the largest |U| up to that level."""
    start, levels = initial_values(equation, "l2"), np.arange(time_grid.N + 1)
    found, direct = (
        run(equation, start, time_grid, levels, stepper_class=stepper)[0]
        for stepper in (None, direct_stepper)
    )
    size = np.maximum.accumulate(abs(direct).max(axis=1))
    return (abs(found - direct).max(axis=1) / np.maximum(size, 1e-300)).max()
