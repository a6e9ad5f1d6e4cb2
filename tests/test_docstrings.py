"""`help` is enough: each public function names its arguments and has an example that runs."""

import doctest
import importlib
import inspect
import re

import pytest

import subdiffusion as sd
import subdiffusion_app as app
from tests.paths import ROOT

FUNCTIONS = {
    f"{package.__name__}.{name}": member
    for package in (sd, sd.paper, app)
    for name in package.__all__
    if inspect.isfunction(member := getattr(package, name))
}
DESCRIPTIONS = (sd.Problem, sd.Interval, sd.Box, sd.Polygon, sd.Dirichlet, sd.Neumann, sd.Robin)
METHODS = {
    f"{name}.{method}": member
    for name in sd.__all__
    if inspect.isclass(kind := getattr(sd, name)) and not issubclass(kind, Exception)
    for method, member in inspect.getmembers(kind, inspect.isfunction)
    if not method.startswith("_") and (kind is sd.Problem or kind not in DESCRIPTIONS)
}
PUBLIC = FUNCTIONS | METHODS | {kind.__name__: kind for kind in DESCRIPTIONS}
WITH_EXAMPLES = [
    ".".join(path.relative_to(root).with_suffix("").parts)
    for root in (ROOT / "solver", ROOT / "app")
    for path in sorted(root.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_each_argument_and_has_an_example(name):
    words, _, example = (inspect.getdoc(PUBLIC[name]) or "").partition(">>> ")
    arguments = set(inspect.signature(PUBLIC[name]).parameters) - {"self"}
    assert arguments - set(re.findall(r"\w+", words)) == set()
    assert example


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_of_a_module_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
    assert doctest.testmod(importlib.import_module(name), optionflags=flags).failed == 0
