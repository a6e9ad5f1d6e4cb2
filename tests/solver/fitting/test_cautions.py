"""What a fit says when it should not be trusted, and what it refuses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import subdiffusion as sd
from tests.experiments import means, noisy, profiles
from tests.laplace import Line

RELEASE = sd.Problem(0.5, 1, 1, boundary={"right": "dirichlet"}, parameters={"spare": 1})
TIMES = np.geomspace(0.01, 10, 30)


def release(alpha=0.6, times=TIMES, kappa=0.3):
    return means(Line(alpha, kappa, u0=1, right=(1, 0, 0)), times)


def fitted(data, free=("alpha", "kappa"), measured="mean", problem=RELEASE):
    fit = sd.fit(problem, data, free, measured, progress=False)
    return fit, " ".join(fit.remarks)


def test_a_file_s_units_and_the_standing_cautions(tmp_path):
    path = tmp_path / "release.csv"
    noisy(release(), 0.01, 0).to_csv(path, header=["Time (min)", "Remaining"], index=False)
    fit, said = fitted(path)
    assert fit.subdiffusive and fit.remarks[0].startswith("The data tell subdiffusion from")
    assert "κ falls with time can mimic α < 1" in said and "length²/min^α" in said
    assert len(fit.remarks) == 3 and fit.residuals.index.tolist() == list(range(2, 32))


def test_an_uptake_that_speeds_up_fits_no_alpha():
    t = np.linspace(0, 3, 400)
    fit, said = fitted(noisy(pd.DataFrame({"t": t, "u": np.exp(-(t**1.4))}), 0.002, 0))
    assert not fit.adequate and fit.remarks[0].startswith("The model does not fit")
    assert "waves" in said and "α above 1" in said


def test_two_classical_populations_are_not_called_subdiffusive():
    mixed = release(1, kappa=10).assign(u=lambda fast: (fast.u + release(1, kappa=0.05).u) / 2)
    fit, _ = fitted(noisy(mixed, 0.003, 0))
    assert fit.p_value < 1e-6 and not fit.subdiffusive
    assert "does not establish subdiffusion" in fit.remarks[0]


def test_replicates_show_a_misfit_that_has_no_waves():
    data = release(times=TIMES[::4])
    data["u"] += 0.02 * (-1) ** np.arange(len(data))
    fit, said = fitted(noisy(pd.concat([data] * 3), 0.003, 0))
    assert not fit.adequate and "replicates" in said and "waves" not in said


def test_uncertainties_that_are_too_small_do_not_narrow_the_intervals():
    data = noisy(release(), 0.01, 0)
    (plain, _), (tight, said) = fitted(data), fitted(data.assign(sigma=0.001))
    assert tight.intervals["alpha"] == pytest.approx(plain.intervals["alpha"], abs=1e-3)
    assert "times the stated uncertainties" in said
    assert "much less than their stated" in fitted(data.assign(sigma=0.05))[1]


def test_a_stray_point_is_named():
    data = noisy(release(), 0.005, 0)
    data.loc[17, "u"] += 0.1
    assert "Row 17 lies" in fitted(data)[1]


def test_early_times_fix_alpha_but_not_kappa_apart_from_the_scale():
    data = noisy(release(times=TIMES * 1e-3).assign(u=lambda d: 1 - d.u), 5e-4, 0)
    fit, said = fitted(data, ["alpha", "kappa", "a"], "a (1 - mean)")
    assert fit.intervals["kappa"][0] == 0 and fit.intervals["a"][1] == np.inf
    assert fit.intervals["kappa"][1] > 0.3 and 0 < fit.intervals["a"][0] < 1
    assert "κ is not determined" in said and "a is not determined" in said
    assert fit.intervals["alpha"][0] < 0.6 < fit.intervals["alpha"][1] < 0.7


def test_two_factors_of_one_product_are_not_determined():
    problem = replace(RELEASE, alpha=0.6, kappa=0.3, u0="c", parameters={"c": 2})
    fit, said = fitted(noisy(release(), 0.01, 0), ["a", "c"], "a mean", problem)
    assert fit.values["a"] * fit.values["c"] == pytest.approx(1, abs=0.01)
    assert "a is not determined" in said and "c is not determined: any" in said


def test_one_profile_of_a_couple():
    x = np.linspace(0.05, 0.95, 19)
    data = profiles(Line(1, 0.01, left=(1, 0, 0.5), L=5), [1], abs(x - 0.42))
    data = noisy(data.assign(x=x, u=np.where(x > 0.42, 1 - data.u, data.u)), 0.01, 0)
    problem = sd.Problem(0.5, 1, "x > x0", boundary="neumann", parameters={"x0": 1000})
    fit, said = fitted(data, ["alpha", "kappa", "x0"], "value", problem)
    assert fit.values["x0"] == pytest.approx(0.42, abs=0.01)
    assert "from one time" in said and not fit.subdiffusive


GOOD = pd.DataFrame({"t": [1.0, 2, 3, 4], "x": 0.5, "u": [0.9, 0.7, 0.6, 0.5]}, [11, 12, 13, 14])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": GOOD[:2]}, "Too few points: 2 free parameters .* rows 11, 12"),
        ({"data": GOOD.assign(t=[0, 1, 1, 2])}, "Too few points"),
        ({"data": GOOD.assign(t=[1, -2, 3, 4])}, "Row 12 has the negative time -2"),
        ({"data": GOOD.assign(t=[1e-200, 2, 3, 1e200])}, "Row 11 has the time 1e-200"),
        ({"data": GOOD.assign(x=[0, 1, 1.5, 0])}, r"Row 13 has x = 1.5, outside .* \[0, 1\]"),
        ({"data": GOOD.assign(u=[1, 2, 3, "n/q"])}, "row 14, the column 'u' has 'n/q'"),
        ({"data": b"t,x,u\n1,0,1\n2,0,oops\n3,0,2\n4,0,5\n"}, "row 3, the column 'u' has 'oops'"),
        ({"data": GOOD.assign(t=[1, None, 3, 4])}, "row 12, the column 't'"),
        ({"data": GOOD.assign(t=pd.to_timedelta([1, 2, 3, 4], "h"))}, "durations"),
        ({"data": GOOD.assign(sigma=[1, 0, 1, 1])}, "Row 12 has sigma = 0"),
        ({"data": GOOD.assign(u=2)}, "All values are 2"),
        ({"data": GOOD.assign(y=0)}, "coordinates 'x', 'y', and the domain 'x'"),
        ({"data": GOOD[["t", "u"]]}, "measured='mean'"),
        ({"data": GOOD.assign(x=[0, 1, 0, 1]), "measured": "mean"}, "several positions"),
        ({"free": ["alpha", "kapa"]}, "unknown name 'kapa'. Did you mean 'kappa'"),
        ({"free": ["spare"]}, "'spare', which no formula"),
        ({"free": []}, "free must be a list of names"),
        ({"measured": "flux"}, "measured must be 'value'"),
        ({"measured": "value + b"}, "measured.*b"),
        ({"measured": "log(-1 - value^2)"}, "no finite value"),
        ({"bounds": {"spare": (0, 1)}}, "'spare', which is not in free"),
        ({"bounds": {"kappa": (2, 1)}}, "low < high"),
        ({"bounds": {"kappa": (-2, -1)}}, "positive"),
        ({"bounds": {"alpha": (1, 2)}}, r"within \(0, 1\]"),
        ({"problem": replace(RELEASE, kappa="1 + x")}, "kappa is no constant"),
        ({"problem": replace(RELEASE, kappa="2 spare"), "free": "kappa spare"}, "both 'kappa'"),
        ({"problem": "step"}, "must be a Problem"),
    ],
)
def test_a_refusal_names_the_row_or_the_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        sd.fit(**{"problem": RELEASE, "data": GOOD, "progress": False, **arguments})
