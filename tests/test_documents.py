"""Every example in the README, the docs and the notebooks runs, and prints what it says."""

import doctest
import re
import runpy
import subprocess
import sys

import nbformat
import pytest
from nbclient import NotebookClient

import subdiffusion as sd
from subdiffusion_app import links
from subdiffusion_app.tabs.problem.gallery import LESSONS
from tests.paths import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *ROOT.glob("docs/guides/*.md")]


SLOW_PAGES = ("gallery.md", "experimenter.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.slow] * (p.name in SLOW_PAGES)) for p in sorted(PAGES)],
    ids=lambda page: page.name,
)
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
    for target in re.findall(r"\]\(([^)#: ]+)[)# ]", text):
        assert (page.parent / target).exists(), target
    for query in re.findall(r'[`"]\?(\S+)[`"]', text):
        assert links.read(query)[1] == []
    for target in re.findall(r"^make (\w+)", text, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()


def test_the_reference_is_that_of_the_docstrings_and_has_every_public_name():
    """If this fails, run `make docs`."""
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    assert text == runpy.run_path(str(ROOT / "docs/tools/reference.py"))["page"]()
    assert all(f"### sd.{name}\n" in text for name in sd.__all__ if callable(getattr(sd, name)))


def test_the_gallery_has_each_ready_problem_and_all_pictures_are_small():
    text = (ROOT / "docs/gallery.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\?lesson=([\w-]+)", text)) == set(LESSONS)
    assert sum(path.stat().st_size for path in ROOT.glob("docs/pictures/*")) < 700_000


@pytest.mark.slow
def test_the_site_builds_with_no_broken_link_and_needs_no_network(tmp_path):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", tmp_path]
    subprocess.run(command, check=True)
    assert "<math" in (tmp_path / "method.html").read_text(encoding="utf-8")
    assert "radau" in (tmp_path / "searchindex.js").read_text(encoding="utf-8")
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*"(https?:)?//', page.read_text("utf-8"))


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
