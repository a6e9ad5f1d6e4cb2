"""An independent solver by the L1 scheme and finite differences, with optional deliberate bugs."""

from math import gamma

import numpy as np
from scipy.linalg import solve_banded


def l1(problem, M, N, grading=1.0, fault="", history=False):
    """Solve for κ = 1 on (0, 1), with a value or a flux at each end. α = 1 is backward Euler.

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
        powers = np.append((t[n] - t[:n]) ** (1 - alpha), 0)  # 0**0 would be 1
        weights = -np.diff(powers) / np.diff(t[: n + 1])
        weights /= gamma(1 - alpha if fault == "gamma" else 2 - alpha)
        load = data["source"](x, t[n - 1 if fault == "late source" else n])
        load = load / h if fault == "power of h" else load
        load = load + weights[-1] * u[n - 1] - weights[:-1] @ np.diff(u[:n], axis=0)
        bands = np.outer([-kappa, 2 * kappa + weights[-1], -kappa], np.ones(M + 1))
        for side, end, neighbour in (("left", 0, (0, 1)), ("right", -1, (2, -2))):
            if value := data.get(f"dirichlet_{side}"):
                bands[neighbour], bands[1, end], load[end] = 0, 1, value(x[end], t[n])
                continue
            flux = data[f"neumann_{side}"](x[end], t[n])
            if fault == "one-sided":
                bands[neighbour], bands[1, end], load[end] = -1, 1, h * flux
            else:  # a ghost point
                bands[neighbour] *= 2
                load[end] += (-2 if fault == "flux sign" else 2) / h * flux
        u[n] = solve_banded((1, 1), bands, load)
    return {"t": t, "x": x, "u": u} if history else (x, u[-1])
