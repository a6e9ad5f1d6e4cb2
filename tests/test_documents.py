"""Every example in the README, the docs and the notebooks runs, and prints what it says."""

import doctest
import re

import nbformat
import pytest
from nbclient import NotebookClient

from subdiffusion_app import links
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_and_links_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for kind, code in re.findall(r"```(python|pycon)\n(.*?)```", text, re.DOTALL):
        if kind == "python":
            exec(code, names)
            continue
        example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
        runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
        assert runner.run(example, clear_globs=False).failed == 0
        names = example.globs
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / target).exists(), target
    for query in re.findall(r"`\?(\S+)`", text):
        assert links.read(query)[1] == []
    for target in re.findall(r"^make (\w+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_a_notebook_runs(path, tmp_path):
    def kinds(book):
        return [
            kind
            for cell in book.cells
            for out in cell.get("outputs", [])
            for kind in out.get("data", {})
        ]

    book = nbformat.read(path, 4)
    assert path.stat().st_size < 200_000
    pictures = kinds(book).count("image/png")
    NotebookClient(book, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert kinds(book).count("image/png") == pictures > 0
    assert "application/vnd.holoviews_exec.v0+json" in kinds(book)
