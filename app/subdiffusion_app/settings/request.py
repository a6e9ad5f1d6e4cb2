"""State → the library's arguments, within the dashboard's limits."""

from dataclasses import dataclass, replace
from math import log
from typing import Any

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.formula.field import Field
from subdiffusion.problem import typeset
from subdiffusion.problem.problem import model_of
from subdiffusion.runtime import cache, limits
from subdiffusion.space.domain import Domain
from subdiffusion.space.given import GivenMesh
from subdiffusion.studies.rates import chosen_delta
from subdiffusion.time.grids import GradedGrid
from subdiffusion_app.settings import drawing, parameters, parts, typed
from subdiffusion_app.settings.domains import domain_of
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.settings.typed import SettingError, blamed

FINER = 4  # the reference, against the finest mesh
REFERENCE_NODES = 120_000  # beyond which it is only three times or twice as fine

# Each by dimension. Links may go beyond the sliders, as far as the limits.
SLIDER_NODES = {1: (5, 300), 2: (10, 1200), 3: (10, 800)}
MESHES_SHOWN = {1: 5, 2: 4, 3: 4}
SLIDER_STEPS = {
    1: (1, 2, 5, 10, 20, 50, 100, 200, 400, 800, 1000, 2000, 5000),
    2: (5, 10, 20, 40, 60, 100, 200),
    3: (5, 10, 20, 40, 60, 100),
}
MAX_NODES = {1: 4097, 2: 5000, 3: 5000}  # of the finest mesh, unless that is the visitor's own
THIRD_MESH_NODES = 2000  # so that an intricate domain shows two rates
MAX_STEPS = {1: 20_000, 2: 400, 3: 400}
MAX_WORK = {1: 25_000_000, 2: 7_000_000, 3: 7_500_000}  # the reference's nodes × N

PROBLEM = (
    "alpha",
    "kappa",
    "u0",
    "source",
    "T",
    "boundary",
    "parts",
    "reaction",
    "velocity",
    "parameters",
)
DOMAIN = ("domain", "interval", "vertices", "grading", "towards", "nodes", "geometry", "upload")
METHOD = ("M", "N", "gamma", "scheme", "projection")
MEASURE = ("delta", "reference", "h1_norm", "log_factor")
RESULT = (*PROBLEM, *DOMAIN, *METHOD, *MEASURE)
"""The settings that decide the numbers, and so all that a pin has to keep."""


def ladder(domain: Domain, M: int) -> tuple[list[int], int]:
    """The doubling meshes that the slider offers, and M or the nearest one that exists."""
    if not _exists(domain, M):
        M = domain.coarsest * 2 ** max(0, round(log(M / domain.coarsest, 2)))
    fewest, most = SLIDER_NODES[domain.dimension]
    sizes = [M]
    while sizes[0] % 2 == 0 and _exists(domain, half := sizes[0] // 2):
        if domain.node_estimate(half) < fewest and half != domain.usual:
            break
        sizes.insert(0, half)
    while True:
        nodes = domain.node_estimate(2 * sizes[-1])
        second = len(sizes) == 1 and (M > 1 or nodes <= MAX_NODES[domain.dimension])
        third = len(sizes) == 2 and domain.dimension > 1 and nodes <= THIRD_MESH_NODES
        if not (nodes <= most or second or third):
            return sizes, M
        sizes.append(2 * sizes[-1])


def reference_mesh(domain: Domain, finest: int) -> int:
    for M in (FINER * finest, 3 * finest):
        if _exists(domain, M) and domain.node_estimate(M) <= REFERENCE_NODES:
            return M
    return 2 * finest


def _exists(domain: Domain, M: int) -> bool:
    try:
        return domain.checked(M) == M
    except ValueError:
        return False


def mesh_size(domain: Domain, M: int) -> str:
    """h in words, with L for the length of an interval unless that is 1, and h₀ for a file's."""
    if isinstance(domain, GivenMesh):
        return "h₀" + f"/{M}" * (M > 1)
    unit = domain.dimension > 1 or domain.bounds[1, 0] - domain.bounds[0, 0] == 1
    return f"{1 if unit else 'L'}/{M}"


@dataclass(frozen=True)
class Request:
    state: Settings
    problem: sd.Problem
    M: int
    meshes: tuple[int, ...]
    delta: float | None

    @classmethod
    def of(cls, state: Settings) -> "Request":
        domain = domain_of(state)
        with blamed("M"):
            limits.check_mesh(
                domain.node_estimate(min(state.M, 10**100)), domain.dimension, state.M
            )
        sizes, M = ladder(domain, state.M)
        shown = sizes[-MESHES_SHOWN[domain.dimension] :]
        meshes = tuple(size for size in sizes if size >= min(M, shown[0]))
        _check_size(domain, meshes[-1], state.N)
        with blamed("T"):
            T = checks.number("T", typed.number("T", state.T), "a positive number", above=0)
            GradedGrid.of(T, state.N, state.gamma)
        with blamed("grading" if state.grading > 1 else "nodes" if state.nodes else "interval"):
            if domain.dimension == 1:
                domain.mesh(FINER * meshes[-1])
        posed = tuple(getattr(state, name) for name in PROBLEM)
        problem = cache.shared.get(("problem", posed, domain), lambda: _problem(state, T, domain))
        with blamed("delta"):
            given = state.delta.strip()
            delta = chosen_delta(problem, typed.number("delta", given))[0] if given else None
        if delta is None and drawing.holds(state.u0):
            delta = drawing.DELTA
        return cls(state, problem, M, meshes, delta)

    def refined(self) -> "Request | None":
        """With one more mesh than the slider has, if the dashboard can afford it unasked."""
        domain, M = self.problem.domain, 2 * self.meshes[-1]
        affordable = reference_mesh(domain, M) > 2 * M and _most_steps(domain, M) >= self.state.N
        if self.dimension == 1 or self.problem.reaction != 0 or not affordable:
            return None
        return replace(self, meshes=(*self.meshes, M))

    def check_method(self) -> None:
        """Refuse now, beside the right control, what the solver would refuse later."""
        problem = self.problem
        if self.state.projection == "ritz":
            with blamed("projection"):
                sd.solve(problem, problem.domain.coarsest, 1, projection="ritz")
        with blamed("reference"):
            if self.reference == "exact":
                sd.exact_solution(problem, modes=8)
            elif self.reference != "fine":
                self.field("reference", self.reference)

    @property
    def dimension(self) -> int:
        return self.problem.domain.dimension

    @property
    def most_steps(self) -> int:
        return _most_steps(self.problem.domain, self.meshes[-1])

    @property
    def reference(self) -> str:
        word = self.state.reference.strip().lower() or "fine"
        return word if word in ("fine", "exact") else self.state.reference

    def equation(self) -> list[str]:
        """The problem in LaTeX. To the library, a drawing is measured data."""
        lines = typeset.lines(model_of(self.problem))
        if drawing.holds(self.state.u0):
            lines["u0"] = r"u_0 = \operatorname{drawn}(x)"
        return list(lines.values())

    def field(self, name: str, formula: Any) -> Field:
        """A formula in this problem's coordinates and t."""
        variables, problem = "xyz"[: self.dimension] + "t", self.problem
        return Field.of(name, formula, variables, problem.alpha, problem.parameters)

    @property
    def extra_terms(self) -> tuple[str, ...]:
        """In words, what this problem has and the paper's kind does not."""
        return model_of(self.problem).extra_terms

    def arguments(self, *names: str) -> dict[str, Any]:
        own = {"M": self.M, "delta": self.delta, "reference": self.reference}
        return {name: own[name] if name in own else getattr(self.state, name) for name in names}


def _problem(state: Settings, T: float, domain: Domain) -> sd.Problem:
    def term(text: str) -> Any:
        return 0 if text.strip() in ("", "0") else text

    kappa, velocity = state.kappa, term(state.velocity)
    if domain.dimension > 1:
        kappa = typed.matrix("kappa", kappa, domain.dimension)
        velocity = velocity and typed.entries(velocity)
    u0 = drawing.read(state.u0, domain) if drawing.holds(state.u0) else state.u0
    by_part = state.parts.strip()
    try:
        return sd.Problem(
            state.alpha, kappa, u0, state.source.strip() or 0, T,
            parts.boundary(by_part) if by_part else state.boundary, domain,
            term(state.reaction), velocity, parameters.read(state.parameters),
        )  # fmt: skip
    except ValueError as error:
        if by_part and (typed.culprit(error) or "").startswith("boundary"):
            raise SettingError.of("parts", error) from error
        raise


def _most_steps(domain: Domain, finest: int) -> int:
    work = MAX_WORK[domain.dimension] // domain.node_estimate(reference_mesh(domain, finest))
    return int(min(MAX_STEPS[domain.dimension], work))


def _check_size(domain: Domain, finest: int, N: int) -> None:
    dimension, nodes = domain.dimension, domain.node_estimate(reference_mesh(domain, finest))
    way_out = "or use the library, whose limits are far higher."
    estimate = (
        f"would take about {limits.duration(nodes, min(N, 10**100), dimension)} for each change"
    )
    if finest > 1 and domain.node_estimate(finest) > MAX_NODES[dimension]:
        raise SettingError(
            "M",
            f"M = {finest:,} {estimate}, with {domain.node_estimate(finest):,} nodes where the "
            f"dashboard takes {MAX_NODES[dimension]:,}. Lower M or simplify the domain, {way_out}",
        )
    most = _most_steps(domain, finest)
    if most < N:
        raise SettingError(
            "N",
            f"N = {N:,} {estimate}. With meshes up to M = {finest} the dashboard takes N up to "
            f"{most:,}. Lower N, {way_out}",
        )
