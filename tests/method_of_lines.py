"""Seeded nonlinear problems with α = 1, and their solution by finite volumes and SciPy's BDF.

The reference shares nothing with the library. Each function of u is given twice: as a formula, and
in NumPy.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

import subdiffusion as sd

GEOMETRIES = ("slab", "cylinder", "sphere")


@dataclass
class Nonlinear:
    """c u′ + div(bu − κ∇u) = r on (0, 1), with a closed left end.

    The right end has the `value`, or else the total `flux`. u₀ is `level` + `wave` cos πx.
    """

    kappa: tuple = ("1", lambda u: 1 + 0 * u)
    reaction: tuple = ("0", lambda u: 0 * u)
    flux: tuple = ("0", lambda u: 0 * u)
    value: float | None = None
    capacities: tuple = (1, 1)  # on each side of x = 1/2
    pull: float = 0  # b = −pull · x
    radial: int = 0
    level: float = 0.5
    wave: float = 0.4
    T: float = 0.2
    tol: float = field(default=1e-4, repr=False)

    @property
    def problem(self):
        right = sd.Neumann(self.flux[0]) if self.value is None else sd.Dirichlet(self.value)
        return sd.Problem(
            1,
            self.kappa[0],
            f"{self.level} + {self.wave} cos(πx)",
            T=self.T,
            boundary={"right": right},
            domain=sd.Interval(geometry=GEOMETRIES[self.radial]),
            reaction=self.reaction[0],
            capacity="where(x < 0.5, {}, {})".format(*self.capacities),
            velocity=f"-{self.pull} x" if self.pull else 0,
            conservative=True,
        )

    def reference(self, cells):
        """The cells' centres and volumes, and u there at T."""
        edges, h = np.linspace(0, 1, cells + 1), 1 / cells
        x, volumes = edges[1:] - h / 2, np.diff(edges ** (self.radial + 1)) / (self.radial + 1)
        kappa, stored = self.kappa[1], volumes * np.where(x < 0.5, *self.capacities)

        def mean_kappa(a, b):
            return (kappa(a) + 4 * kappa((a + b) / 2) + kappa(b)) / 6

        def rate(t, u):
            inner = mean_kappa(u[1:], u[:-1]) * np.diff(u) / h
            inner += self.pull * edges[1:-1] * (u[1:] + u[:-1]) / 2
            if self.value is None:
                last = self.flux[1](1.5 * u[-1] - 0.5 * u[-2])
            else:
                last = mean_kappa(self.value, u[-1]) * (self.value - u[-1]) * 2 / h
                last += self.pull * self.value
            inflows = np.concatenate([[0], inner, [last]]) * edges**self.radial
            return (np.diff(inflows) + volumes * self.reaction[1](u)) / stored

        pattern = sparse.diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(cells, cells))
        start = self.level + self.wave * np.cos(np.pi * x)
        found = solve_ivp(
            rate, (0, self.T), start, "BDF", [self.T], rtol=1e-7, atol=1e-9, jac_sparsity=pattern
        )
        return x, volumes, found.y[:, -1]


def case(seed):
    rng = np.random.default_rng([21, seed])

    def pick(*options):
        return options[rng.integers(len(options))]

    a, k, K = (round(10 ** rng.uniform(*span), 4) for span in ((-1, 0), (0, 1.3), (-3, -1)))
    return Nonlinear(
        kappa=pick(
            (f"{a}", lambda u: a + 0 * u),
            (f"{a} exp(2u)", lambda u: a * np.exp(2 * u)),
            (f"{a} + u^2", lambda u: a + u**2),
            (f"{a} / (0.2 + u)", lambda u: a / (0.2 + u)),
        ),
        reaction=pick(
            ("0", lambda u: 0 * u),
            (f"-{k} u/(u + {K})", lambda u: -k * u / (abs(u) + K)),
            (f"-{k} sqrt(u)", lambda u: -k * u / (u**2 + 1e-14) ** 0.25),
            (f"{k} u (1 - u)", lambda u: k * u * (1 - u)),
            (f"{k} u (1 - u) (u - 0.3)", lambda u: k * u * (1 - u) * (u - 0.3)),
            (f"-{k} max(u - 0.4, 0)", lambda u: -k * np.maximum(u - 0.4, 0)),
        ),
        flux=pick(
            (f"-{a} u^2", lambda u: -a * u**2),
            (f"{k} (0.5^4 - u^4)", lambda u: k * (0.5**4 - u**4)),
            (f"{a} (1 - u)", lambda u: a * (1 - u)),
        ),
        value=pick(None, None, 1.0, 0.6),
        capacities=pick((1, 1), (1, 4), (3, 0.5)),
        pull=pick(0, 0, a),
        radial=pick(0, 0, 1, 2),
        T=round(10 ** rng.uniform(-1.5, -0.3), 3),
    )


def judge(seed, cells=1200):
    """The distance from the reference, over what `tol` allows."""
    given = case(seed)
    x, volumes, u = given.reference(cells)
    found = sd.solve(given.problem, tol=given.tol, progress=False).at(x)[0]
    # The reference has an absolute error, which counts once a reaction has used u up.
    squares = max(u**2 @ volumes, 1e-6 * given.level**2)
    return np.sqrt((found - u) ** 2 @ volumes / squares) / given.tol
