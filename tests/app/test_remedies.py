"""The page advises in terms of its own controls, and leaves what the user typed alone."""

import ast
import re

import pytest

import subdiffusion as sd
from subdiffusion_app.remedies import OFFLINE, REMEDIES, for_page
from subdiffusion_app.state import TABS
from subdiffusion_app.tabs.data import source
from tests.app.screens import after_deferred, screen
from tests.paths import ROOT
from tests.remarks import remark

LIBRARY_ONLY = re.compile(r"\b(gamma|tol|keep)\b|\w=|`")


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        ("switching-reaction", {"reaction": "-u^2 (x<0.5)"}),
        ("short-pulses", {"scheme": "l1", "source": "1000 (0.31 < t < 0.3101)"}),
        ("long-first-steps", {"alpha": 0.9, "u0": "sine", "kappa": "1", "T": "1e5"}),
        ("unresolved-layer", {"kappa": "1e-9", "u0": "0", "parts": "left: dirichlet: 1"}),
        ("cell-peclet", {"kappa": "1", "velocity": "100"}),
    ],
)
@pytest.mark.parametrize("tab", ["explore", "problem"])
def test_a_remedy_names_only_what_the_page_has(tab, code, settings):
    shown = after_deferred(screen(tab=tab, M=4, N=20, **settings))
    library = remark(shown.solution, code)
    page = remark([each for each in shown.remarks if each.cause == library.cause], code)
    assert page.remedy and page.remedy != library.remedy
    assert not LIBRARY_ONLY.search(" ".join(shown.remarks))


def test_so_does_that_of_an_error():
    with pytest.raises(sd.ConvergenceError, match="tol") as failure:
        screen(tab="problem", reaction="100 u^2", u0="10", M=4, N=4)
    shown = for_page(failure.value)
    assert shown.cause == failure.value.cause and "lower h" in shown.remedy
    assert not LIBRARY_ONLY.search(shown)


def test_an_offline_page_offers_no_button():
    shown = after_deferred(screen(alpha=0.9, u0="sine", kappa="1", T="1e5", M=4, N=20))
    online = remark(shown, "long-first-steps")
    assert "Pick N and γ" in online and "Pick" not in for_page(online, OFFLINE)


@pytest.mark.parametrize("u0", ["sine", "drawn:(0,0),(0.5,1),(1,0)"])
def test_a_parameter_keeps_its_name_beside_a_drawing(u0):
    settings = {"kappa": "D_measured", "parameters": "D_measured = 2", "u0": u0}
    _, kappa, start, *_ = screen(tab="problem", M=4, N=4, **settings).equation
    assert "measured" in kappa and "drawn" not in kappa
    assert ("drawn" in start) == u0.startswith("drawn") and "measured" not in start


def test_the_theorem_is_mentioned_only_beside_rates():
    for tab, expected in ("explore", True), ("problem", False):
        remarks = screen(tab=tab, reaction="-u", M=4, N=20).remarks
        assert any(each.code == "theorem-extra-terms" for each in remarks) == expected


def test_a_tab_s_own_remedy_goes_before_the_shared_one():
    with pytest.raises(sd.ConvergenceError) as failure:
        screen(tab="problem", reaction="100 u^2", u0="10", M=4, N=4)
    assert "Lower T" in for_page(failure.value, TABS["check"].remedies).remedy


def library_messages():
    """(code, text) for each call in the library that makes a remark or an error with a code."""
    for path in (ROOT / "solver").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        values = {
            ast.unparse(node.targets[0]): node.value
            for node in ast.walk(tree)
            if isinstance(node, ast.Assign)
        }
        for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
            parts = [values.get(getattr(part, "id", None), part) for part in call.args]
            text = " ".join(word for part in parts for word in strings_in(part))
            for keyword in call.keywords:
                if keyword.arg == "code":
                    yield from ((code, text) for code in strings_in(keyword.value))


def strings_in(tree):
    constants = (node.value for node in ast.walk(tree) if isinstance(node, ast.Constant))
    return [value for value in constants if isinstance(value, str)]


def test_every_message_that_names_an_argument_has_a_remedy_for_the_page():
    # The page never shows these: it passes no `keep`, no `tol` beside N, and reads no `u`.
    never_shown = {
        "conflicting-arguments",
        "far-from-level",
        "initial-value-unresolved",
        "picture-too-coarse",
        "radau-instead",
    }
    naming = {
        code
        for code, text in library_messages()
        if re.search(r"\b(gamma|tol)\b|keep=|keep asked|scheme=|weld=", text)
        or re.search(r"robust=|measured=|change log|in measured|compare\(\)", text)
    }
    assert len(naming) > 12 and naming - never_shown <= set(REMEDIES)


def test_the_page_has_no_remedy_for_a_code_that_does_not_exist():
    sources = [*(ROOT / "solver").rglob("*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    for remedies in REMEDIES, OFFLINE, source.REMEDIES, TABS["check"].remedies:
        listed = [code for code in remedies if not code.startswith("unclear-")]
        assert [code for code in listed if f'"{code}"' not in text] == []
