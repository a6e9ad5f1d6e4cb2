"""Imports run one way, between folders as well as between files."""

import ast
import re
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter

import pytest

from subdiffusion_app.state import FOLDERS
from tests.paths import ROOT

APP = ROOT / "app" / "subdiffusion_app"
# The folders and root modules of each package. Each may import only those before it.
LAYERS = {
    "subdiffusion": (
        "errors remarks arrays checks runtime special formula quadrature space time problem "
        "equation steppers accuracy files display solution high_order_solution solve exact "
        "studies fitting checking __init__"
    ),
    "subdiffusion_app": (
        "remedies serving settings charts screen tab handouts widgets tabs state links page "
        "notebook server cli __init__"
    ),
}
DRAWING = {"panel", "panel_material_ui", "bokeh", "holoviews", "matplotlib"}


@cache
def imports():
    """{module: all that it imports, anywhere in its text}."""
    found = {}
    for root in (ROOT / "solver", ROOT / "app"):
        for path in root.rglob("*.py"):
            names = found[".".join(path.relative_to(root).with_suffix("").parts)] = set()
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    names |= {alias.name for alias in node.names}
                elif isinstance(node, ast.ImportFrom):
                    names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found


def used_by(prefix):
    return {
        name for module, names in imports().items() if module.startswith(prefix) for name in names
    }


def test_the_library_draws_in_one_folder_and_only_when_asked():
    assert "numpy" in used_by("subdiffusion.")
    for module, names in imports().items():
        if module.startswith("subdiffusion.") and not module.startswith("subdiffusion.display."):
            assert not {name.partition(".")[0] for name in names} & {*DRAWING, "subdiffusion_app"}
    code = "import sys, subdiffusion; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "subdiffusion.display.plots" in loaded
    assert not {*DRAWING, "xarray"} & set(loaded)


@pytest.mark.parametrize("package", LAYERS)
def test_a_folder_imports_only_from_those_below_it(package):
    order = LAYERS[package].split()
    own = {module: names for module, names in imports().items() if module.startswith(f"{package}.")}
    assert {module.split(".")[1] for module in own} == set(order)
    for module, names in own.items():
        # A name that is no layer, as in `from subdiffusion import Problem`, comes from __init__.
        used = {name.split(".")[1] for name in names if name.startswith(f"{package}.")}
        used = {layer if layer in order else "__init__" for layer in used}
        assert used <= set(order[: order.index(module.split(".")[1]) + 1]), module


def test_a_stepper_sees_only_the_equation():
    for module, names in imports().items():
        if module.startswith("subdiffusion.steppers.") and module != "subdiffusion.steppers.run":
            assert not [name for name in names if name.startswith("subdiffusion.problem")], module


def test_only_a_tab_s_widgets_know_panel():
    """Settings, charts, jobs, figures and handouts work without a page."""
    for module, names in imports().items():
        plain = re.match(r"subdiffusion_app\.(settings|charts|screen|tabs?|handouts)\b", module)
        if plain and not re.search(r"\.tabs\.\w+\.(tab|toolbar|panel\w*)$", module):
            widgets = ("panel", "subdiffusion_app.widgets", "subdiffusion_app.serving")
            assert not [name for name in names if name.startswith(widgets)], module


def test_handouts_are_made_from_tabs_and_only_widgets_ask_for_them():
    askers = {
        module.split(".")[1]
        for module, names in imports().items()
        if any(name.startswith("subdiffusion_app.handouts") for name in names)
    }
    assert askers == {"handouts", "widgets"}


def test_the_code_that_tabs_share_knows_no_tab():
    folders = {path.parent.name for path in APP.glob("tabs/*/tab.py")}
    assert folders == set(FOLDERS)
    own = tuple(f"subdiffusion_app.tabs.{folder}." for folder in folders)
    for module, names in imports().items():
        if module.startswith("subdiffusion_app.tabs.") and not module.startswith(own):
            assert not any(name.startswith(own) for name in names), module


def test_the_dashboard_uses_no_private_member():
    """Only its own, through `self`, and in one file Panel's."""
    for path in set(APP.rglob("*.py")) - {APP / "serving" / "panel_patches.py"}:
        used = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                used.add(node.attr)
            elif isinstance(node, ast.ImportFrom):
                used |= {*node.module.split("."), *(alias.name for alias in node.names)}
            elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
                used.add(ast.unparse(node.args[1]).strip("'"))
        private = {name for name in used if re.match("_[^_]", name)}
        assert not private, path


def test_no_files_import_each_other():
    assert len(list(TopologicalSorter(imports()).static_order())) > 100
