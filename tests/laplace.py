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

    def symbol(self, s):
        return s**self.alpha

    def transform(self, x, s):
        """Of u and of u′."""
        rate, kernel = self.symbol(s) + self.k, self.symbol(s) / s
        level = (kernel * self.u0 + self.f / s) / rate
        half = self.b / (2 * self.kappa)
        root = np.sqrt(half**2 + rate / self.kappa)

        def particular(x):
            found = np.array([level + 0 * x, 0j * x])
            if self.point is not None:
                gap = x - self.point
                peak = kernel / (2 * self.kappa * root)
                peak = peak * np.exp(half * gap - root * abs(gap))
                found += [peak, peak * (half - root * np.sign(gap))]
            if self.jump is not None:
                gap, height = x - self.jump, kernel / rate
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

    def error(self, solution, row=-1, picture=False):
        """The L² error at a stored time, and the norm of u, by Gauss points in each cell.

        With `picture` it is the error of the piecewise linear `u`, and else that of `at`.
        """
        nodes, weights = np.polynomial.legendre.leggauss(3 if picture else solution.degree + 4)
        mesh = solution.x if picture else solution._expansion.space.mesh.points[:, 0]
        # Pieces shrink towards each place where a layer may hide within a cell.
        places = [0, self.L, *filter(None, (self.point, self.jump))]
        near = np.add.outer(places, np.outer([-1, 1], self.L * 0.5 ** np.arange(34))).clip(
            0, self.L
        )
        edges = np.union1d(mesh, np.append(near, np.linspace(0, self.L, 65)))
        widths = np.diff(edges)[:, None] / 2
        x = (edges[:-1, None] + widths * (1 + nodes)).ravel()
        shell = {"slab": 1, "cylinder": 2 * np.pi * x, "sphere": 4 * np.pi * x**2}[self.geometry]
        weights, u = (widths * weights).ravel() * shell, self.u(x, solution.t[row])
        found = np.interp(x, solution.x, solution.u[row]) if picture else solution.at(x)[row]
        return np.sqrt(weights @ (found - u) ** 2), np.sqrt(weights @ u**2)


def layered(alpha, edges, kappas, x, t):
    """u(x, t) and the inflow at the left end, in layers with u₀ = 0 between u = 1 and u = 0."""

    def transform(s):
        # From the right end, carry the ratio of u to the flux −κu′ through each layer.
        roots, ratios = np.sqrt(s**alpha / np.array(kappas)), [0.0]
        for width, root, kappa in list(zip(np.diff(edges), roots, kappas, strict=True))[::-1]:
            tanh, scale = np.tanh(root * width), kappa * root
            ratios.insert(0, (ratios[0] + tanh / scale) / (1 + ratios[0] * scale * tanh))
        u, value = np.zeros(len(x), dtype=complex), 1 / s
        for i, (root, kappa) in enumerate(zip(roots, kappas, strict=True)):
            ratio, width = ratios[i + 1] * kappa * root, edges[i + 1] - edges[i]
            inside = (x >= edges[i]) & (x <= edges[i + 1])
            depth = np.append(x[inside] - edges[i], [0, width])
            shape = (ratio + 1) * np.exp(-root * depth)
            shape += (ratio - 1) * np.exp(-root * (2 * width - depth))
            u[inside], value = value * shape[:-2] / shape[-2], value * shape[-1] / shape[-2]
        return np.append(u, 1 / s / ratios[0])

    found = invert(transform, t)
    return found[:-1], found[-1]


def subordinated(alpha, t):
    """Times and weights such that u(t) is the weighted sum of the heat equation's solution.

    The density is the inverse transform of s^(α−1) exp(−τ s^α), which Talbot's contour gives for α
    up to about 0.6.
    """
    if alpha == 1:
        return np.array([t]), np.ones(1)
    taus = t**alpha * np.exp(np.arange(-26, 3.5, 0.2))
    density = invert(lambda s: s ** (alpha - 1) * np.exp(-taus * s**alpha), t, 40)
    return taus, 0.2 * taus * density
