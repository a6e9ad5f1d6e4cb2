"""Converts the settings to the library's arguments, and enforces the dashboard's limits."""

from dataclasses import dataclass, replace
from math import log
from typing import Any

import subdiffusion as sd
from subdiffusion import checks
from subdiffusion.formula.field import Field
from subdiffusion.problem import typeset
from subdiffusion.problem.memory import CAPUTO
from subdiffusion.problem.problem import model_of
from subdiffusion.runtime import cache, limits
from subdiffusion.solve import checked_degree
from subdiffusion.space.domain import Domain
from subdiffusion.space.given import GivenMesh
from subdiffusion.studies.rates import resolve_delta
from subdiffusion.time.grids import GradedGrid
from subdiffusion_app.settings import drawing, parameters, parts, typed
from subdiffusion_app.settings.domains import domain_of
from subdiffusion_app.settings.shared import Settings
from subdiffusion_app.settings.typed import SettingError, attribute_errors_to

REFERENCE_FACTOR = 4  # how many times finer the reference mesh is than the finest mesh of a study
REFERENCE_NODES = 120_000  # if the reference would have more nodes, that factor drops to 3 or 2

# These tables are indexed by the dimension. A link may go beyond the sliders, up to the MAX limits.
SLIDER_NODES = {1: (5, 300), 2: (10, 1200), 3: (10, 800)}  # the range of the h slider, in nodes
MESHES_SHOWN = {1: 5, 2: 4, 3: 4}  # meshes in a study, unless M is coarser than all of them
# The values of the N slider.
SLIDER_STEPS = {
    1: (1, 2, 5, 10, 20, 50, 100, 200, 400, 800, 1000, 2000, 5000),
    2: (5, 10, 20, 40, 60, 100, 200),
    3: (5, 10, 20, 40, 60, 100),
}
MAX_NODES = {1: 4097, 2: 5000, 3: 5000}  # in the finest mesh, unless that has M = 1
MAX_STEPS = {1: 20_000, 2: 400, 3: 400}
MAX_WORK = {1: 25_000_000, 2: 7_000_000, 3: 7_500_000}  # N times the nodes of the reference mesh
# A degree above 1 takes far longer for each node. It has these limits for every solve.
HIGH_DEGREE_NODES, HIGH_DEGREE_WORK = {1: 4100, 2: 10_000, 3: 5000}, 2_200_000

# In 2D and 3D a third mesh may have this many nodes, so that an intricate domain shows two rates.
THIRD_MESH_NODES = 2000

# The names of the settings, in groups: the equation, the domain, the numerical method, and the way
# in which errors are measured.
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
    "capacity",
    "conservative",
    "memory",
)
DOMAIN = ("domain", "interval", "vertices", "grading", "towards", "nodes", "geometry", "upload")
METHOD = ("M", "N", "gamma", "degree", "scheme", "projection")
MEASURE = ("delta", "reference", "h1_norm", "log_factor")
RESULT = (*PROBLEM, *DOMAIN, *METHOD, *MEASURE)
"""The settings that decide the numbers, and so all that a pin has to keep."""


def slider_meshes(domain: Domain, M: int) -> tuple[list[int], int]:
    """The values of M on the h slider, each twice the last, and the M to use.

    That is the given M if the domain has such a mesh, and otherwise the nearest one that it has.
    """
    if not _has_mesh(domain, M):
        M = domain.coarsest * 2 ** max(0, round(log(M / domain.coarsest, 2)))
    min_nodes, max_nodes = SLIDER_NODES[domain.dimension]
    sizes = [M]
    while sizes[0] % 2 == 0 and _has_mesh(domain, half := sizes[0] // 2):
        if domain.node_estimate(half) < min_nodes and half != domain.usual:
            break
        sizes.insert(0, half)
    while True:
        nodes = domain.node_estimate(2 * sizes[-1])
        needs_second = len(sizes) == 1 and (M > 1 or nodes <= MAX_NODES[domain.dimension])
        needs_third = len(sizes) == 2 and domain.dimension > 1 and nodes <= THIRD_MESH_NODES
        if not (nodes <= max_nodes or needs_second or needs_third):
            return sizes, M
        sizes.append(2 * sizes[-1])


def reference_mesh(domain: Domain, finest: int, degree: int = 1) -> int:
    """The M of the reference solution, for a study whose finest mesh has M = `finest`."""
    most = REFERENCE_NODES if degree == 1 else HIGH_DEGREE_NODES[domain.dimension]
    for M in (REFERENCE_FACTOR * finest, 3 * finest):
        if _has_mesh(domain, M) and domain.node_estimate(degree * M) <= most:
            return M
    return 2 * finest


def _has_mesh(domain: Domain, M: int) -> bool:
    try:
        return domain.checked(M) == M
    except ValueError:
        return False


def mesh_size_text(domain: Domain, M: int) -> str:
    """The mesh size h as text: 1/M, or L/M on an interval of length L ≠ 1, or h₀/M for a file."""
    if isinstance(domain, GivenMesh):
        return f"h₀/{M}" if M > 1 else "h₀"
    unit = domain.dimension > 1 or domain.bounds[1, 0] - domain.bounds[0, 0] == 1
    return f"{1 if unit else 'L'}/{M}"


@dataclass(frozen=True)
class Request:
    """The checked settings, as objects of the library.

    Attributes:
        state: The settings themselves.
        problem: The problem that they describe.
        M: The mesh of the solution that is drawn.
        meshes: The values of M in the convergence study.
        delta: The regularity of u₀, or None to leave it to the library.
        degree: That of the elements. It is 1 unless a tab asks for `with_degree`.
    """

    state: Settings
    problem: sd.Problem
    M: int
    meshes: tuple[int, ...]
    delta: float | None
    degree: int = 1

    @classmethod
    def of(cls, state: Settings) -> "Request":
        """Check the settings, and build the problem."""
        domain = domain_of(state)
        with attribute_errors_to("M"):
            limits.check_mesh(
                domain.node_estimate(min(state.M, 10**100)), domain.dimension, state.M
            )
        sizes, M = slider_meshes(domain, state.M)
        shown = sizes[-MESHES_SHOWN[domain.dimension] :]
        meshes = tuple(size for size in sizes if size >= min(M, shown[0]))
        _check_size(domain, meshes[-1], state.N)
        with attribute_errors_to("T"):
            T = checks.number("T", typed.number("T", state.T), "a positive number", above=0)
            GradedGrid.of(T, state.N, state.gamma)
        with attribute_errors_to(
            "grading" if state.grading > 1 else "nodes" if state.nodes else "interval"
        ):
            if domain.dimension == 1:
                domain.mesh(
                    REFERENCE_FACTOR * meshes[-1]
                )  # fails if the reference mesh cannot be built
        inputs = tuple(getattr(state, name) for name in PROBLEM)
        problem = cache.shared.get(
            ("problem", inputs, domain), lambda: _build_problem(state, T, domain)
        )
        with attribute_errors_to("delta"):
            given = state.delta.strip()
            delta = resolve_delta(problem, typed.number("delta", given))[0] if given else None
        if delta is None and drawing.is_drawing(state.u0):
            delta = drawing.DELTA
        return cls(state, problem, M, meshes, delta)

    def with_degree(self) -> "Request":
        """This request with the chosen degree, and with the meshes that a study of it can afford.

        Elements of the degree p on the mesh M have the nodes of linear ones on the mesh pM.
        """
        if (degree := self.state.degree) == 1:
            return self
        with attribute_errors_to("degree"):
            checked_degree(degree, self.state.projection)
        domain, most = self.problem.domain, HIGH_DEGREE_NODES[self.dimension]

        def nodes(M: int) -> float:
            return domain.node_estimate(degree * M)

        sizes = [M for M in slider_meshes(domain, self.M)[0] if nodes(2 * M) <= most]
        if not sizes or nodes(self.M) > most:
            raise SettingError(
                "degree",
                f"With the degree {degree} this mesh or its reference has more than the "
                f"{most:,} nodes that the dashboard takes.",
                "Lower the degree, raise h, or use the library, whose limits are far higher.",
                code="dashboard-limit",
            )
        usual = SLIDER_NODES[self.dimension][1]
        sizes = [M for i, M in enumerate(sizes) if i < 2 or M <= self.M or nodes(M) <= usual]
        first = min(self.M, sizes[-MESHES_SHOWN[self.dimension] :][0])
        request = replace(self, meshes=tuple(M for M in sizes if first <= M), degree=degree)
        if request.max_steps < self.state.N:
            raise SettingError(
                "degree",
                f"With the degree {degree} the dashboard takes N up to {request.max_steps:,} here.",
                "Lower N or the degree, or use the library, whose limits are far higher.",
                code="dashboard-limit",
            )
        return request

    def with_finer_mesh(self) -> "Request | None":
        """This request with one finer mesh in its study, or None.

        That mesh is added without the user asking, so only in 2D and 3D, without a reaction or
        another term that needs a slower stepper, at the degree 1, and within the limits on work.
        """
        domain, M = self.problem.domain, 2 * self.meshes[-1]
        affordable = reference_mesh(domain, M) > 2 * M and _max_steps(domain, M) >= self.state.N
        slow = self.problem.reaction != 0 or model_of(self.problem).general_terms
        if self.dimension == 1 or slow or self.degree > 1 or not affordable:
            return None
        return replace(self, meshes=(*self.meshes, M))

    def check_method(self) -> None:
        """Check the scheme, the start and the reference now, to show an error by its control."""
        problem = self.problem
        if model_of(problem).memory and self.state.scheme != "dg":
            raise SettingError(
                "scheme",
                "This scheme cannot take a memory other than s^α.",
                "Choose DG, which then gives way to Radau steps.",
                code="needs-one-order",
            )
        if self.state.projection == "ritz":
            with attribute_errors_to("projection"):
                sd.solve(problem, problem.domain.coarsest, 1, projection="ritz", progress=False)
        with attribute_errors_to("reference"):
            if self.reference == "exact":
                sd.exact_solution(problem, modes=8)
            elif self.reference != "fine":
                self.field("reference", self.reference)

    @property
    def dimension(self) -> int:
        return self.problem.domain.dimension

    @property
    def ordinary(self) -> sd.Problem:
        """The same problem with ordinary diffusion."""
        return replace(self.problem, alpha=1, memory=CAPUTO)

    @property
    def max_steps(self) -> int:
        """The largest N that the dashboard allows with these meshes."""
        domain, finest = self.problem.domain, self.meshes[-1]
        if self.degree == 1:
            return _max_steps(domain, finest)
        largest = max(self.M, reference_mesh(domain, finest, self.degree))
        return int(HIGH_DEGREE_WORK // domain.node_estimate(self.degree * largest))

    @property
    def reference(self) -> str:
        """ "fine", "exact", or the formula that the user typed for the exact solution."""
        word = self.state.reference.strip().lower() or "fine"
        return word if word in ("fine", "exact") else self.state.reference

    def equation(self) -> list[str]:
        """The problem as lines of LaTeX."""
        lines = typeset.lines(model_of(self.problem))
        if drawing.is_drawing(self.state.u0):
            # The library would typeset a drawing as measured data.
            lines["u0"] = r"u_0 = \operatorname{drawn}(x)"
        return list(lines.values())

    def field(self, name: str, formula: Any) -> Field:
        """Parse a formula in this problem's coordinates, t and parameters."""
        variables, problem = "xyz"[: self.dimension] + "t", self.problem
        return Field.of(name, formula, variables, problem.alpha, problem.parameters)

    @property
    def extra_terms(self) -> tuple[str, ...]:
        """Descriptions of what this problem has beyond the paper's equation."""
        return model_of(self.problem).extra_terms

    def arguments(self, *names: str) -> dict[str, Any]:
        """The named settings, as keyword arguments for the library. The degree 1 is left out."""
        resolved = {
            "M": self.M,
            "delta": self.delta,
            "reference": self.reference,
            "degree": self.degree,
        }
        return {
            name: resolved[name] if name in resolved else getattr(self.state, name)
            for name in names
            if name != "degree" or self.degree > 1
        }


def _build_problem(state: Settings, T: float, domain: Domain) -> sd.Problem:
    def zero_or_formula(text: str) -> Any:
        return 0 if text.strip() in ("", "0") else text

    kappa, velocity = state.kappa, zero_or_formula(state.velocity)
    if domain.dimension > 1:
        kappa = typed.matrix("kappa", kappa, domain.dimension)
        velocity = velocity and typed.entries(velocity)
    u0 = drawing.read(state.u0, domain) if drawing.is_drawing(state.u0) else state.u0
    by_part = state.parts.strip()
    try:
        return sd.Problem(
            state.alpha, kappa, u0, state.source.strip() or 0, T,
            parts.boundary(by_part) if by_part else state.boundary, domain,
            zero_or_formula(state.reaction), velocity, parameters.read(state.parameters),
            1 if state.capacity.strip() in ("", "1") else state.capacity, state.conservative,
            state.memory.strip() or CAPUTO,
        )  # fmt: skip
    except ValueError as error:
        if by_part and (typed.setting_at_fault(error) or "").startswith("boundary"):
            raise SettingError.of("parts", error) from error
        raise


def _max_steps(domain: Domain, finest: int) -> int:
    work = MAX_WORK[domain.dimension] // domain.node_estimate(reference_mesh(domain, finest))
    return int(min(MAX_STEPS[domain.dimension], work))


def _check_size(domain: Domain, finest: int, N: int) -> None:
    """Raise a `SettingError` if the finest mesh or N is beyond the dashboard's limits."""
    dimension, nodes = domain.dimension, domain.node_estimate(reference_mesh(domain, finest))
    use_library = "or use the library, whose limits are far higher."
    estimate = (
        f"would take about {limits.duration(nodes, min(N, 10**100), dimension)} for each change"
    )
    if finest > 1 and domain.node_estimate(finest) > MAX_NODES[dimension]:
        raise SettingError(
            "M",
            f"M = {finest:,} {estimate}, with {domain.node_estimate(finest):,} nodes where the "
            f"dashboard takes {MAX_NODES[dimension]:,}.",
            f"Lower M or simplify the domain, {use_library}",
            code="dashboard-limit",
        )
    max_steps = _max_steps(domain, finest)
    if max_steps < N:
        raise SettingError(
            "N",
            f"N = {N:,} {estimate}. With meshes up to M = {finest} the dashboard takes N up to "
            f"{max_steps:,}.",
            f"Lower N, {use_library}",
            code="dashboard-limit",
        )
