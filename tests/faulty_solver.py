"""An independent solver by the L1 scheme and finite differences, with optional deliberate bugs."""

from math import gamma

import numpy as np
from scipy.linalg import solve_banded


def l1(problem, M, N, grading=1.0, fault="", history=False):
    """Solve for κ = 1 on (0, 1), with a value on the left and a value or a flux on the right.

    `fault` names a bug: "kappa", "gamma", "late source", "power of h", "one-sided" or "flux sign".
    The result is (x, u) at T, or with `history` a dict of t, x and u at all levels.
    """
    data = {}
    exec(problem.code("numpy"), data)
    alpha, h = problem.alpha, 1 / M
    x, t = np.linspace(0, 1, M + 1), problem.T * np.linspace(0, 1, N + 1) ** grading
    kappa = (1.2 if fault == "kappa" else 1) / h**2
    u = np.zeros((N + 1, M + 1))
    u[0] = data["u0"](x)
    for n in range(1, N + 1):
        weights = -np.diff((t[n] - t[: n + 1]) ** (1 - alpha)) / np.diff(t[: n + 1])
        weights /= gamma(1 - alpha if fault == "gamma" else 2 - alpha)
        load = data["source"](x, t[n - 1 if fault == "late source" else n])
        load = load / h if fault == "power of h" else load
        load = load + weights[-1] * u[n - 1] - weights[:-1] @ np.diff(u[:n], axis=0)
        bands = np.outer([-kappa, 2 * kappa + weights[-1], -kappa], np.ones(M + 1))
        bands[0, 1], bands[1, 0], load[0] = 0, 1, data["dirichlet_left"](0, t[n])
        if "dirichlet_right" in data:
            bands[2, -2], bands[1, -1], load[-1] = 0, 1, data["dirichlet_right"](1, t[n])
        elif fault == "one-sided":
            bands[2, -2], bands[1, -1], load[-1] = -1, 1, h * data["neumann_right"](1, t[n])
        else:
            bands[2, -2] *= 2
            load[-1] += (-2 if fault == "flux sign" else 2) / h * data["neumann_right"](1, t[n])
        u[n] = solve_banded((1, 1), bands, load)
    return {"t": t, "x": x, "u": u} if history else (x, u[-1])
