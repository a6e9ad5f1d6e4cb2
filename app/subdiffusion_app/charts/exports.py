"""What is on the screen, as files."""

import io
import tempfile
import zipfile
from pathlib import Path

from subdiffusion import Solution
from subdiffusion_app.charts.card import Card
from subdiffusion_app.charts.chart import Chart


def card_file(card: Card, kind: str, summary: str) -> bytes:
    """`kind` is "svg" or "png" for a chart, and "csv" or "tex" for a table."""
    own_settings = summary.partition(";")[0]  # what follows can quote typed text
    if isinstance(card.content, Chart):
        from subdiffusion_app.charts.printed import rendered

        return rendered(card.content, f"{card.title}\n{own_settings}", kind)
    if kind == "csv":
        return card.content.csv().encode()
    return f"% {card.title}: {own_settings}\n{card.content.latex()}".encode()


def npz_file(solution: Solution) -> bytes:
    stream = io.BytesIO()
    solution.save(stream)
    return stream.getvalue()


def paraview_file(solution: Solution) -> bytes:
    """A zip of solution.pvd and its steps."""
    stream = io.BytesIO()
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(stream, "w") as archive:
        solution.to_paraview(Path(folder) / "solution.pvd")
        for path in sorted(Path(folder).rglob("*.*")):
            archive.write(path, path.relative_to(folder))
    return stream.getvalue()
