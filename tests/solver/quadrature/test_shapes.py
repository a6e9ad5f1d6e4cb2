"""Shapes in 2D and 3D, against their volumes and centres."""

import numpy as np
import pytest

import subdiffusion as sd
from subdiffusion.formula.field import Field
from subdiffusion.quadrature.cells import space_integrand
from tests.remarks import raises

DOMAINS = {2: sd.DOMAINS["square"], 3: sd.DOMAINS["cube"]}


def assert_integral(u0, dimension, M, volume, centre=None, tolerance=1e-6):
    mesh = DOMAINS[dimension].mesh(M)
    field = Field.of("u0", u0, "xyz"[:dimension], 0.5)
    loads = mesh.assemble_vector(space_integrand(field, mesh.corners, mesh.volumes).moments()[0])
    assert loads.sum() == pytest.approx(volume, rel=tolerance, abs=0)
    if centre is not None:
        np.testing.assert_allclose(loads @ mesh.points / volume, centre, atol=tolerance)


def random_case(seed, dimension):
    """A generator, a mesh from coarse to fine, and a ball of any size inside the unit box."""
    rng = np.random.default_rng(seed)
    M = int(rng.choice([2, 7, 32, 90] if dimension == 2 else [2, 5, 12]))
    radius = 10 ** rng.uniform(-6 if seed % 2 else -2, -0.4)
    return rng, M, rng.uniform(radius, 1 - radius, dimension), radius


def distance_formula(direction, centre):
    """The formula for direction · (x − centre)."""
    terms = zip(direction.tolist(), "xyz", centre.tolist(), strict=False)
    return " + ".join(f"({a!r})*({name} - {c!r})" for a, name, c in terms)


def test_the_mass_of_a_small_square():
    problem = sd.Problem(0.5, u0="0.1<x<0.2 and 0.1<y<0.2", boundary="neumann", domain="square")
    assert sd.solve(problem, N=1).mass[0] == pytest.approx(0.01, rel=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(12))
def test_random_rectangles_and_boxes(seed, dimension):
    rng, M, centre, radius = random_case(seed, dimension)
    rotation = np.linalg.qr(rng.normal(size=(dimension,) * 2))[0] if seed % 3 else np.eye(dimension)
    halves = (radius * rng.uniform(0.02, 0.55, dimension)).tolist()
    sides = [
        (distance_formula(axis, centre), half) for axis, half in zip(rotation, halves, strict=True)
    ]
    text = [
        " and ".join(f"{-h!r} < {s} < {h!r}" for s, h in sides),
        "*".join(f"(abs({s}) <= {h!r})" for s, h in sides),
        f"max({', '.join(f'abs({s})/{h!r}' for s, h in sides)}) < 1",
        "*".join(f"heaviside({h!r}^2 - ({s})^2)" for s, h in sides),
    ][seed // 3]
    assert_integral(text, dimension, M, 2**dimension * np.prod(halves), centre)


@pytest.mark.parametrize("seed", range(12))
def test_random_polygons(seed):
    rng, M, centre, radius = random_case(seed, 2)
    angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 8)))
    corners = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    following = np.roll(corners, -1, axis=0)
    normals = (following - corners)[:, ::-1] * [1, -1] / radius
    text = " and ".join(
        f"{distance_formula(n, centre + c)} < 0" for n, c in zip(normals, corners, strict=True)
    )
    assert_integral(
        text, 2, M, (corners[:, 0] @ following[:, 1] - corners[:, 1] @ following[:, 0]) / 2
    )


@pytest.mark.parametrize(
    ("seed", "dimension"),
    [*((s, 2) for s in range(16)), pytest.param(0, 3, marks=pytest.mark.slow), (3, 3)],
)
def test_random_discs_and_balls_and_their_halves(seed, dimension):
    rng, M, centre, radius = random_case(seed, dimension)
    square = " + ".join(f"({n} - {c!r})^2" for n, c in zip("xyz", centre.tolist(), strict=False))
    text = f"sqrt({square}) < {radius!r}" if seed % 3 else f"{square} <= {radius!r}^2"
    volume = (dimension + 1) / 3 * np.pi * radius**dimension
    if seed % 4 < 2:
        assert_integral(text, dimension, M, volume, centre)
    else:
        assert_integral(
            f"{text} and {distance_formula(rng.normal(size=dimension), centre)} > 0",
            dimension,
            M,
            volume / 2,
        )


@pytest.mark.parametrize("M", [2, 37])
@pytest.mark.parametrize(
    ("text", "volume"),
    [
        ("mod(floor(50x) + floor(50y), 2)", 0.5),
        ("sin(20πx) sin(20πy) > 0", 0.5),
        ("mod(x, 0.01) < 1e-5", 1e-3),
        ("mod(x + y, 0.1) < 0.01", 0.1),
        ("(mod(x, 0.25) - 0.1)^2 + (mod(y, 0.25) - 0.1)^2 < 0.0025", 0.04 * np.pi),
        ("(x - 0.5)^2 + (y - 0.5)^2 < 1/4", np.pi / 4),
        ("0.2 < hypot(x - 0.5, y - 0.45) < 0.2001", np.pi * (0.2001**2 - 0.04)),
        ("x^2 + y^2 < 1 and (x - 1)^2 + y^2 < 1", np.pi / 3 - np.sqrt(3) / 4),
        ("y < 0.5 + 0.2 sin(6πx)", 0.5),
        ("x y < 0.1", 0.1 + 0.1 * np.log(10)),
        ("exp(-((x - 0.3)^2 + (y - 0.41)^2)/1e-10)", np.pi * 1e-10),
        ("exp(-((x - 0.3)/1e-6)^2)", np.sqrt(np.pi) * 1e-6),
    ],
)
def test_patterns_curves_and_peaks(text, volume, M):
    assert_integral(text, 2, M, volume)


@pytest.mark.parametrize("M", [2, 151])
def test_the_corners_of_a_callable_rectangle(M):
    assert_integral(
        lambda x, y: (x > 0.1) & (x < 0.2) & (y > 0.1) & (y < 0.2), 2, M, 0.01, [0.15, 0.15]
    )


def test_a_fine_mesh_takes_few_points_in_each_cell():
    sampled = []
    assert_integral(
        lambda x, y: sampled.append(x.size) or np.exp(x) * y, 2, 256, (np.e - 1) / 2, None, 1e-10
    )
    assert sum(sampled) < 8 * 2 * 256**2


def test_too_fine_a_pattern_is_refused():
    with raises("pattern-too-fine", match="u0 .* 1,000,000 pieces"):
        assert_integral("mod(x, 1e-4) < 5e-5 and mod(y, 1e-4) < 5e-5", 2, 4, 0.25)
