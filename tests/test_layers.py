"""Imports run one way."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

from subdiffusion_app.state import FOLDERS
from tests.paths import ROOT

APP = ROOT / "app" / "subdiffusion_app"
DRAWING = {"panel", "panel_material_ui", "bokeh", "holoviews", "matplotlib"}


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


def test_the_library_draws_in_one_module_and_only_when_asked():
    assert "numpy" in used_by("subdiffusion.")
    for module, names in imports().items():
        if module.startswith("subdiffusion.") and module != "subdiffusion.display.plots":
            assert not {name.partition(".")[0] for name in names} & {*DRAWING, "subdiffusion_app"}
    code = "import sys, subdiffusion; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "subdiffusion.display.plots" in loaded
    assert not {*DRAWING, "xarray"} & set(loaded)


def test_a_march_sees_only_the_equation():
    for module, names in imports().items():
        if module.startswith("subdiffusion.time.") and module != "subdiffusion.time.run":
            assert not [name for name in names if name.startswith("subdiffusion.problem")], module


def test_only_a_tab_s_widgets_know_panel():
    """Settings, charts, jobs, figures and handouts work without a page."""
    for module, names in imports().items():
        plain = re.match(r"subdiffusion_app\.(settings|charts|tabs|handouts)\.", module)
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


def test_the_shared_parts_know_no_tab_and_no_tab_knows_the_whole():
    folders = {path.parent.name for path in APP.glob("tabs/*/tab.py")}
    assert folders == set(FOLDERS)
    whole = {f"subdiffusion_app.{path.stem}" for path in APP.glob("*.py")}
    own = tuple(f"subdiffusion_app.tabs.{folder}." for folder in folders)
    for module, names in imports().items():
        if module.startswith("subdiffusion_app.") and module not in whole:
            assert not names & whole, module
            assert module.startswith(own) or not any(name.startswith(own) for name in names), module


def test_the_dashboard_uses_no_private_member():
    """Only its own, through `self`, and in one file Panel's."""
    for path in set(APP.rglob("*.py")) - {APP / "serving" / "tuning.py"}:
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


def test_there_is_no_cycle():
    assert len(list(TopologicalSorter(imports()).static_order())) > 100
