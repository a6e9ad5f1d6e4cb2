"""Solutions with constant coefficients in 1D, by inverting their Laplace transforms.

Nothing here comes from the library. The contour is Talbot's, with the parameters of Trefethen,
Weideman and Schmelzer, "Talbot quadratures and rational approximations".
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ive


def invert(transform, t, points=32):
    theta = (np.arange(points // 2) + 0.5) * 2 * np.pi / points
    s = points / t * (0.5017 * theta / np.tan(0.6407 * theta) - 0.6122 + 0.2645j * theta)
    slope = 0.5017 * (1 / np.tan(0.6407 * theta) - 0.6407 * theta / np.sin(0.6407 * theta) ** 2)
    weights = 2 / t * np.exp(s * t) * (slope + 0.2645j)
    return sum(w * transform(z) for w, z in zip(weights, s, strict=True)).imag


@dataclass(frozen=True)
class Line:
    """∂ₜᵅu + b u′ − κ Δu = f − k u on (0, L), from a constant u₀.

    To u₀ may come a unit mass at `point`, and a rise by 1 at `jump`.

    An end (p, q, g) means p·u + q·κ ∂u/∂n = g. A cylinder or sphere has a right end only.
    """

    alpha: float
    kappa: float = 1
    u0: float = 0
    left: tuple = (0, 1, 0)
    right: tuple = (0, 1, 0)
    b: float = 0
    k: float = 0
    f: float = 0
    L: float = 1
    geometry: str = "slab"
    point: float | None = None
    jump: float | None = None

    def u(self, x, t):
        return invert(lambda s: self.transform(np.asarray(x, dtype=float), s)[0], t)

    def inflow(self, t):
        """κ ∂u/∂n − b·n u at both ends."""
        ends = np.array([0.0, self.L])
        weights = np.array([-self.b, self.kappa])
        return invert(lambda s: weights @ self.transform(ends, s) * [-1, 1], t)

    def transform(self, x, s):
        """Of u and of u′."""
        rate = s**self.alpha + self.k
        level = (s ** (self.alpha - 1) * self.u0 + self.f / s) / rate
        half = self.b / (2 * self.kappa)
        root = np.sqrt(half**2 + rate / self.kappa)

        def particular(x):
            found = np.array([level + 0 * x, 0j * x])
            if self.point is not None:
                gap = x - self.point
                peak = s ** (self.alpha - 1) / (2 * self.kappa * root)
                peak = peak * np.exp(half * gap - root * abs(gap))
                found += [peak, peak * (half - root * np.sign(gap))]
            if self.jump is not None:
                gap, height = x - self.jump, s ** (self.alpha - 1) / rate
                power = np.where(gap > 0, half - root, half + root)
                tail = -height * np.where(gap > 0, half + root, half - root) / (2 * root)
                tail = tail * np.exp(power * gap)
                found += [height * (gap > 0) + tail, power * tail]
            return found

        def free(x):
            if self.geometry == "slab":
                rising, falling = (
                    np.exp((half + root) * (x - self.L)),
                    np.exp((half - root) * x),
                )
                return np.array(
                    [[rising, falling], [(half + root) * rising, (half - root) * falling]]
                )
            order, z = 0.5 * (self.geometry == "sphere"), root * np.maximum(x, 1e-30 * self.L)
            size = np.exp(root.real * (x - self.L)) * z**-order
            return np.array([[size * ive(order, z)], [size * root * ive(order + 1, z)]])

        ends = [(self.L, 1, self.right), (0.0, -1, self.left)][
            : 2 if self.geometry == "slab" else 1
        ]
        rows = [(np.array([p, n * q * self.kappa]), np.array(at), g) for at, n, (p, q, g) in ends]
        amounts = np.linalg.solve(
            [row @ free(at) for row, at, _ in rows],
            [g / s - row @ particular(at) for row, at, g in rows],
        )
        return particular(x) + np.tensordot(free(x), amounts, (1, 0))

    def problem(self, T):
        import subdiffusion as sd

        def condition(p, q, g):
            if not q:
                return sd.Dirichlet(g / p)
            return sd.Robin(p / q, g / p) if p else sd.Neumann(g / q)

        u0 = repr(self.u0) + f" + delta(x - {self.point})" * (self.point is not None)
        u0 += f" + (x > {self.jump})" * (self.jump is not None)
        ends = {"left": condition(*self.left), "right": condition(*self.right)}
        return sd.Problem(
            self.alpha,
            self.kappa,
            u0,
            self.f,
            T,
            ends,
            sd.Interval(0, self.L, geometry=self.geometry),
            reaction="-k u" if self.k else 0,
            velocity=self.b,
            parameters={"k": self.k},
        )

    def error(self, solution, row=-1):
        """The L² error at a stored time, and the norm of u, by Gauss points in each cell."""
        nodes, weights = np.polynomial.legendre.leggauss(5)
        # Pieces shrink towards each place where a layer may hide within a cell.
        places = [0, self.L, *filter(None, (self.point, self.jump))]
        near = np.add.outer(places, np.outer([-1, 1], self.L * 0.5 ** np.arange(34))).clip(
            0, self.L
        )
        edges = np.union1d(solution.x, np.append(near, np.linspace(0, self.L, 65)))
        widths = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + widths * (1 + nodes)).ravel()
        shell = {"slab": 1, "cylinder": 2 * np.pi * x, "sphere": 4 * np.pi * x**2}[self.geometry]
        weights, u = (widths * weights).ravel() * shell, self.u(x, solution.t[row])
        error = np.interp(x, solution.x, solution.u[row]) - u
        return np.sqrt(weights @ error**2), np.sqrt(weights @ u**2)
