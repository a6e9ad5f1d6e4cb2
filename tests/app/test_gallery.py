"""Checks the gallery's claims against solutions that share no code with the library."""

import json
import re
from math import gamma

import mpmath as mp
import numpy as np
import pytest
from scipy import fft
from scipy.linalg import solve_banded

from subdiffusion_app.charts.card import short
from subdiffusion_app.state import State
from subdiffusion_app.tabs.problem.gallery import LESSONS, SHORT_TITLES
from tests.app import thumbnails
from tests.app.screens import cards, curve, says, screen
from tests.remarks import remark


def solved(key, **changes):
    return screen(**{**LESSONS[key].settings, **changes}).solution


def drawn(key, card, label, **changes):
    return curve(cards(**{**LESSONS[key].settings, **changes})[card], label)


def inverted(transform, t, degree=16):
    return float(mp.invertlaplace(transform, t, method="talbot", degree=degree))


def slope(solution):
    return np.log(solution.mass[100] / solution.mass[50]) / np.log(solution.t[100] / solution.t[50])


def centre_of_mass(solution):
    x, u = solution.x, solution.u[-1]
    return np.trapezoid(x * u, x) / np.trapezoid(u, x)


def by_cosines(alpha, kappa, reaction, u0, length, T, steps):
    """u(T) at cell centres, with no flux: the trapezoidal rule on u = u₀ + Iᵅ(κΔu + r(u))."""
    rate = kappa * sum((np.pi * k / length) ** 2 for k in np.indices(u0.shape))
    weight, j = (T / steps) ** alpha / gamma(2 + alpha), np.arange(steps + 1.0)
    inner = np.diff(j ** (1 + alpha), 2)
    start, u, slopes = fft.dctn(u0), u0, np.empty((steps + 1, *u0.shape))
    slopes[0] = fft.dctn(reaction(u0)) - rate * start
    for n in range(1, steps + 1):
        first = (n - 1) ** (1 + alpha) - (n - 1 - alpha) * n**alpha
        known = start + weight * np.tensordot([first, *inner[: n - 1][::-1]], slopes[:n], 1)
        for _ in range(10):
            modes = (known + weight * fft.dctn(reaction(u))) / (1 + weight * rate)
            u = fft.idctn(modes)
        slopes[n] = (modes - known) / weight
    return u


def by_finite_volumes(alpha, power, rate, u0, length, radial, cells=200, steps=100):
    """The centres, volumes and u(1) of ∂ᵅu = div(uᵖ∇u) − rate·u/(0.01 + u), for p = `power`.

    The right end has u = 1. It takes graded L1 steps, and Newton's method on u^(p+1)/(p+1).
    """
    edges, t = np.linspace(0, length, cells + 1), np.linspace(0, 1, steps + 1) ** 2
    volumes = np.diff(edges ** (radial + 1)) / (radial + 1)
    conductance = edges**radial * cells / length * np.r_[0, np.ones(cells - 1), 2]
    u, changes = np.full(cells, float(u0)), np.zeros((steps, cells))
    for n in range(1, steps + 1):
        weights = -np.diff((t[n] - t[: n + 1]) ** (1 - alpha)) / np.diff(t[: n + 1])
        weights, last = weights / gamma(2 - alpha), u
        for _ in range(200):
            flux = conductance * np.diff(np.r_[0, u, 1] ** (power + 1)) / (power + 1)
            changes[n - 1], kappa = u - last, u**power
            residual = volumes * (weights @ changes[:n] + rate * u / (0.01 + u)) - np.diff(flux)
            diagonal = volumes * (weights[-1] + rate * 0.01 / (0.01 + u) ** 2)
            before, after = conductance[:-1] * kappa, conductance[1:] * kappa
            update = solve_banded((1, 1), [-before, diagonal + before + after, -after], residual)
            if abs(update).max() < 1e-9:
                break
            u = (u - update).clip(0, 1)
        assert abs(update).max() < 1e-9
    return (edges[1:] + edges[:-1]) / 2, volumes, u


def check_uptake():
    total = drawn("uptake", "balance_log", "total")
    law = np.sqrt(4e-13 * total.x**0.6) / gamma(1.3)
    np.testing.assert_allclose(total.y[total.x > 0.01], law[total.x > 0.01], atol=1e-4 * law[-1])
    says("uptake", f"it is {short(law[-1])}.", "α/2 = 0.3")
    faster = solved("uptake", parameters="D = 1.6e-12, c0 = 1")
    assert faster.mass[-1] == pytest.approx(2 * law[-1], rel=0.01)
    assert slope(solved("uptake", parts="left: neumann: c0")) == pytest.approx(0.6, abs=1e-3)


def check_release():
    def left(s, dimension):
        q = 1e-5 * mp.sqrt(s**0.6 / 4e-13)
        ratio = mp.besseli(dimension / 2, q) / mp.besseli(dimension / 2 - 1, q)
        return (1 - dimension * ratio / q) / s

    for geometry, dimension in (("sphere", 3), ("cylinder", 2)):
        exact = inverted(lambda s, d=dimension: left(s, d), 3600)
        assert solved("release", geometry=geometry).mean[-1] == pytest.approx(exact, rel=1e-3)
        says("release", f"{exact:.1%}")
    assert abs(drawn("release", "balance", "heat, α = 1: mean").y[-1]) < 1e-9


def check_membrane():
    def fluxes(s):
        def layer(D):
            q = mp.sqrt(s**0.7 / D)
            c, h = mp.cosh(q / 2), mp.sinh(q / 2)
            return mp.matrix([[c, h / (D * q)], [D * q * h, c]])

        (_, resistance), (_, gain) = (layer(1) * layer(0.1)).tolist()
        return gain / (s * resistance), -1 / (s * resistance)

    exact = [inverted(lambda s, end=end: fluxes(s)[end], 50) for end in (0, 1)]
    shown = [drawn("membrane", "balance", end).y[-1] for end in ("left", "right")]
    np.testing.assert_allclose(shown, exact, rtol=1e-4)
    series = 1 / (0.5 / 1 + 0.5 / 0.1)
    says("membrane", f"{exact[0]:.3f} flows in and {-exact[1]:.3f} out", f"towards {series:.3f}")
    np.testing.assert_allclose(solved("membrane", alpha=1).flux.iloc[-1], [series, -series], 1e-6)


def check_point():
    for alpha in (1, 0.5, 0.2):
        solution, peak = solved("point", alpha=alpha), 1 / (2 * gamma(1 - alpha / 2))
        assert solution.u[-1].max() == pytest.approx(peak, rel=1e-3)
        np.testing.assert_allclose(solution.mass, 1, rtol=1e-9)
        says("point", f" {peak:.2f}")


def check_bleaching():
    def recovery(s, alpha, w):
        q = s ** (alpha / 2)
        wall = mp.besseli(1, q * w) * mp.besselk(0, 8 * q) / mp.besseli(0, 8 * q)
        return 2 * mp.besseli(1, q * w) * (mp.besselk(1, q * w) + wall) / s

    early = []
    for alpha, w in ((0.6, 1), (1, 1), (0.6, 2)):
        exact = inverted(lambda s, alpha=alpha, w=w: recovery(s, alpha, w), 10)
        changes = {"alpha": alpha, "parameters": f"D = 1, w = {w}"}
        line = drawn("bleaching", "balance", "mean over the region", **changes)
        assert line.y[-1] == pytest.approx(exact, abs=1e-4)
        says("bleaching", f" {exact:.2f}")
        early.append(np.interp(0.1, line.x, line.y))
    assert early[0] > 1.2 * early[1]


def check_plume():
    def peak(alpha):
        solution = solved("plume", alpha=alpha)
        x = np.arange(-30, 130) / 10
        return x[solution.at(x)[-1].argmax()]

    solution, exact = solved("plume"), 4**0.5 / gamma(1.5)
    assert centre_of_mass(solution) == pytest.approx(exact, rel=1e-3)
    slower = solved("plume", parameters="D = 0.05, v = 0.5")
    assert centre_of_mass(slower) == pytest.approx(exact / 2, rel=1e-3)
    says("plume", f"= {exact:.2f}")
    assert peak(0.5) < 1 < 3 < peak(0.9)
    assert peak(1) == 4
    assert not screen(**LESSONS["plume"].settings).remarks
    coarse = screen(**{**LESSONS["plume"].settings, "M": 32, "accuracy": "manual"})
    assert "h 8 times smaller" in remark(coarse, "cell-peclet").remedy


def check_breakthrough():
    def outlet(s, alpha):
        root = mp.sqrt(1 + 0.08 * (s + 0.5 * s**alpha))
        ends = (1 + root) ** 2 * mp.exp(25 * root) - (1 - root) ** 2 * mp.exp(-25 * root)
        return 10 / (s + 10) * 4 * root * mp.exp(25) / ends

    for alpha in (0.7, 0.5):
        line = drawn("breakthrough", "balance_log", "value at x = 1", alpha=alpha)
        rows = [np.nanargmax(line.y), *line.x.searchsorted([2, 10, 50]), -1]
        exact = [inverted(lambda s, a=alpha: outlet(s, a), t, 48) for t in line.x[rows]]
        np.testing.assert_allclose(line.y[rows], exact, rtol=2e-3)
        tail = np.log(exact[-1] / exact[-2]) / np.log(line.x[-1] / line.x[rows[-2]])
        says("breakthrough", f"slope −{-tail:.1f}.")
    says("breakthrough", f"peaks at {exact[0]:.1f},")


def check_crossovers():
    symbols = {
        "Mobile–immobile": lambda s: s + s**0.5,
        "Tempered": lambda s: (s + 1) ** 0.5 - 1,
        "Traps": lambda s: s + 10 * s / (s + 1),
        "Two orders": lambda s: s**0.5 + s**0.3,
        "Distributed order": lambda s: (s - 1) / mp.log(s),
    }
    slopes, captions = {}, {}
    for name, symbol in symbols.items():
        state = State.of(**LESSONS["crossovers"].settings)
        state.choose_memory(name)
        card = cards(**state.values())["balance_log"]
        line = curve(card, "variance")
        t, y = line.x, line.y
        rows = np.linspace(t.searchsorted(card.chart.x.low), len(t) - 1, 9).astype(int)
        exact, rate = (
            np.array([inverted(lambda s, f=symbol, p=p: 2 / (s**p * f(s)), at) for at in t[rows]])
            for p in (1, 0)
        )
        np.testing.assert_allclose(y[rows], exact, rtol=1e-3)
        slopes[name], captions[name] = t[rows] * rate / exact, card.caption
        written = [float(note.text.split()[1]) for note in card.chart.notes]
        np.testing.assert_allclose(written, slopes[name][[0, -1]], atol=0.015)
    for name, ends in ("Mobile–immobile", [1, 0.5]), ("Tempered", [0.5, 1]), ("Traps", [1, 1]):
        np.testing.assert_allclose(slopes[name][[0, -1]], ends, atol=0.04)
    np.testing.assert_allclose(slopes["Two orders"][[0, -1]], [0.5, 0.3], atol=0.06)
    assert slopes["Traps"].min() < 0.6
    # The asymptotes 2t and 2√t/Γ(3/2) meet at 4/π.
    crossover = re.search(r"cross at t = <b>(.*?)<", captions["Mobile–immobile"])[1]
    assert float(crossover) == pytest.approx(4 / np.pi, rel=0.1)
    says("crossovers", f"near t = {crossover}.")


def check_fisher():
    x = (np.arange(200) + 0.5) / 4
    for k in (1, 0.5):
        u = by_cosines(0.8, 1, lambda u, k=k: k * u * (1 - u), np.exp(-(x**2)), 50, 15, 600)
        solution = solved("fisher", parameters=f"D = 1, k = {k}")
        np.testing.assert_allclose(solution.at(x)[-1], u, atol=0.01)
        says("fisher", f"x = {x[(u > 0.5).sum()]:.0f}")
    solution = solved("fisher")
    late = np.gradient(solution.mass, solution.t)[solution.t > 7]
    assert (np.diff(late) > 0).all()
    assert 0.9 < solution.u[-1].max() < 0.99


def check_wetting():
    x, volumes, u = by_finite_volumes(0.7, 2, 0, 0, 2, radial=0)
    solution, front = solved("wetting"), 2 - x[u > 0.01].min()
    assert solution.mass[-1] == pytest.approx(volumes @ u, rel=3e-3)
    assert front == pytest.approx(1.25, abs=0.02)
    assert solution.x[abs(solution.u[-1]) > 0.01].max() == pytest.approx(front, abs=0.03)
    says("wetting", "x = 1.25", f"uptake is {volumes @ u:.2f}")
    assert solution.mass[25] == pytest.approx(solution.mass[50] * 0.25**0.35, rel=0.01)
    assert solved("wetting", kappa="D").u[-1].min() > 0.1


def check_well():
    solution, mean = solved("well"), inverted(lambda s: 2 * s**-0.5 / (s**0.5 + 1), 5)
    assert np.trapezoid(solution.x * solution.u[-1], solution.x) == pytest.approx(mean, rel=0.01)
    says("well", f"= {mean:.2f}")
    np.testing.assert_allclose(solution.mass, 1, rtol=1e-9)
    for k in (1, 4):
        heat = solved("well", alpha=1, parameters=f"D = 1, k = {k}")
        centre = 2 * np.exp(-5 * k)  # all that is left of the start
        boltzmann = np.sqrt(k / (2 * np.pi)) * np.exp(-k * (heat.x - centre) ** 2 / 2)
        np.testing.assert_allclose(heat.u[-1], boltzmann, atol=2e-3)
    assert solved("well", conservative=False).mass[-1] < 0.3


def check_oxygen():
    x, volumes, u = by_finite_volumes(0.8, 0, 20, 1, 1, radial=2)
    np.testing.assert_allclose(solved("oxygen").at(x)[-1], u, atol=2e-3)
    says("oxygen", f"x = {x[u < 0.01].max():.1f},", f"mean is {3 * volumes @ u:.2f}")
    centre = by_finite_volumes(0.8, 0, 5, 1, 1, radial=2)[2][0]
    fed = solved("oxygen", parameters="D = 1, V = 5, K = 0.01")
    assert fed.u[-1, 0] == pytest.approx(centre, abs=2e-3)
    says("oxygen", f"keeps {centre:.2f}")


def check_allen_cahn():
    x, y = (np.indices((48, 48)) + 0.5) / 48 - 0.5
    u0 = np.tanh(18 * (0.3 - np.hypot(x, y)))
    u = by_cosines(0.7, 0.04**2, lambda u: u - u**3, u0, 1, 40, 400)
    mean = drawn("allen-cahn", "balance", "mean").y
    assert mean[-1] == pytest.approx(u.mean(), abs=1e-3)
    says("allen-cahn", f"from −{-u0.mean():.2f} to −{-u.mean():.2f}")
    heat = solved("allen-cahn", alpha=1, accuracy="manual")
    assert heat.u[heat.t <= 30][-1].max() < 0
    assert solved("allen-cahn", parameters="w = 0.06", accuracy="manual").mean[-1] < mean[-1] - 0.1


@pytest.mark.parametrize(
    "key",
    [
        pytest.param(key, marks=pytest.mark.slow) if key == "allen-cahn" else key
        for key in SHORT_TITLES
    ],
)
def test_the_numbers_of_an_example_are_right(key):
    assert SHORT_TITLES.keys() == LESSONS.keys()
    globals()[f"check_{key.replace('-', '_')}"]()
    stored = json.loads(thumbnails.FILE.read_text(encoding="utf-8"))[key]
    today = thumbnails.thumbnail(key, list(cards(**LESSONS[key].settings).values()))
    # Rounding errors may move a few points by a pixel.
    shapes = [set(re.split("[ M]", picture)) for picture in (stored, today)]
    assert len(shapes[0] ^ shapes[1]) < 0.1 * len(shapes[0]), "Draw the thumbnails again."
