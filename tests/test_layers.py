"""Imports run one way."""

import ast
from graphlib import TopologicalSorter

from tests.paths import ROOT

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


def test_the_library_draws_nothing():
    assert "numpy" in used_by("subdiffusion.")
    assert not {name.partition(".")[0] for name in used_by("subdiffusion.")} & {
        *DRAWING,
        "subdiffusion_app",
    }


def test_figures_and_screens_know_no_widgets():
    for name in used_by(("subdiffusion_app.figures", "subdiffusion_app.screens")):
        assert not name.startswith(("panel", "subdiffusion_app.views"))


def test_there_is_no_cycle():
    assert len(list(TopologicalSorter(imports()).static_order())) > 100
