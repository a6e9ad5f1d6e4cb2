"""Writes cards and solutions as the bytes of files to download."""

import io
import tempfile
import zipfile
from pathlib import Path

from subdiffusion import Solution
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Chart


def card_file(card: Card, kind: str, settings_summary: str) -> bytes:
    """The card as a file. `kind` is "svg" or "png" for a chart, and "csv" or "tex" for a table.

    `settings_summary` is written into the file unescaped, so pass `Screen.settings_summary`, which
    holds no typed text.
    """
    if isinstance(card.content, Chart):
        from subdiffusion_app.charts.printed import render

        return render(card.content, f"{card.title}\n{settings_summary}", kind)
    if kind == "csv":
        return card.content.csv().encode()
    return f"% {card.title}: {settings_summary}\n{card.content.latex()}".encode()


def npz_file(solution: Solution) -> bytes:
    stream = io.BytesIO()
    solution.save(stream)
    return stream.getvalue()


def paraview_file(solution: Solution) -> bytes:
    """A zip archive of solution.pvd and the files of its time steps."""
    stream = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(stream, "w") as archive:
        solution.to_paraview(Path(folder) / "solution.pvd")
        for path in sorted(Path(folder).rglob("*.*")):
            archive.write(path, path.relative_to(folder))
    return stream.getvalue()
