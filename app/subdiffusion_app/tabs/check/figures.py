"""The Check tab's cards: the errors against the resolution, their table, and their positions."""

import re
from dataclasses import dataclass, replace
from os.path import commonprefix

import numpy as np

import subdiffusion as sd
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, short
from subdiffusion_app.charts.chart import (
    Chart,
    Line,
    keys_of,
    linear_axis,
    log_axis,
    positive_or_nan,
)
from subdiffusion_app.charts.table import Column, Table, error_and_rate_columns, index_column

AXIS_LABELS = {"M": "cells M", "N": "time steps N", "h": "mesh size h", "dt": "time step"}
MAX_POINTS = 600  # the most points of one line in the plot of the errors against x
NAME_LENGTH = 14  # the characters of a file's name for which the table has room on a projector
LATEX_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
}


@dataclass(frozen=True)
class FileTable(Table):
    """A table whose last column has the names of uploaded files, which each format must escape."""

    def html(self) -> str:
        """Shortens each long name to the part where the names begin to differ."""
        common = len(commonprefix(self._names))  # noqa: RUF071 (by character, not by folder)

        def shorten(name: str) -> str:
            if len(name) <= NAME_LENGTH + 2:
                return name
            start = max(min(common - NAME_LENGTH // 2, len(name) - NAME_LENGTH), 0)
            end = start + NAME_LENGTH
            before = "…" if start > 0 else ""
            after = "…" if end < len(name) else ""
            return before + name[start:end] + after

        return self._with_names([shorten(name) for name in self._names]).html()

    def csv(self) -> str:
        """Puts ' wherever a spreadsheet could see the start of a formula, also after a ";"."""
        names = [re.sub(r"^(?=\s*[-+=@])|(?<=;)(?=[\s\"]*[-+=@])", "'", n) for n in self._names]
        return self._with_names(names).csv()

    def latex(self) -> str:
        ascii_names = (name.encode("ascii", "replace").decode() for name in self._names)
        escaped = ("".join(LATEX_ESCAPES.get(char, char) for char in name) for name in ascii_names)
        return self._with_names(["{" + name + "}" for name in escaped]).latex()

    @property
    def _names(self) -> list[str]:
        return list(self.columns[-1].values)

    def _with_names(self, names: list[str]) -> Table:
        return Table([*self.columns[:-1], replace(self.columns[-1], values=names)])


def cards(report: sd.CheckReport) -> list[Card]:
    return [_convergence_card(report), _table_card(report), _positions_card(report)]


def errors_file(report: sd.CheckReport) -> bytes:
    """The error at every point of every run, as CSV."""
    return report.errors.to_csv(index=False).encode()


def _convergence_card(report: sd.CheckReport) -> Card:
    table = report.table
    name, x = str(table.index.name), table.index.to_numpy(dtype=float)
    l2, largest = (positive_or_nan(table[norm].to_numpy()) for norm in ("L2", "largest"))
    lines = [
        Line(x, l2, colours.BLUE, "L² error", marker=7),
        Line(x, largest, colours.ORANGE, "largest error", marker=7),
    ]
    slope = report.order * (1 if name in ("h", "dt") else -1)
    guide_line = 0.5 * l2[0] * (x / x[0]) ** slope
    lines.append(Line(x, guide_line, label=f"order {report.order:g}", width=1.5, dash="dashed"))
    chart = Chart(
        log_axis(AXIS_LABELS[name], [x]),
        log_axis(
            "error over all times" if "t" in table else "error at T", [line.y for line in lines], 16
        ),
        lines,
        keys_of(lines),
    )
    rates = table["L2_rate"].dropna()
    last = f" Its last rate is {bold(rates.iloc[-1], 2)}." if len(rates) else ""
    caption = f"The L² error should run parallel to the dashed line.{last}"
    return Card("check_errors", "Errors against the resolution", chart, caption, wide=True)


def _table_card(report: sd.CheckReport) -> Card:
    table = report.table
    name = str(table.index.name)
    axes = [axis for axis in "xyzt" if axis in table]
    columns = [
        replace(index_column(name, table.index.tolist()), style="{:g}"),
        *error_and_rate_columns(table, "L2", "L² error", "$L^2$ error", f"{report.order:g}"),
        *error_and_rate_columns(table, "largest", "largest", "largest", ""),
        *(Column(a, f"at <i>{a}</i>", f"at ${a}$", table[a].tolist(), "{:.4g}") for a in axes),
    ]
    content = Table(columns)
    if "file" in table:
        content = FileTable([*columns, Column("file", "file", "file", list(table["file"]), "{}")])
    when = "The largest up to" if "t" in table else "At"
    caption = f"{when} T = {short(report.problem.T)}, against {report.reference}."
    return Card("check_table", "Errors and rates", content, caption, wide=True)


def _positions_card(report: sd.CheckReport) -> Card:
    """The size of each run's error against x. In 2D and 3D, it is the largest at each x."""
    errors, lines = report.errors, []
    name, has_y = errors.columns[0], "y" in errors
    for key, run in errors.groupby(name, sort=False):
        x, size = run["x"].to_numpy(), run["error"].abs().to_numpy()
        # At a Dirichlet node the error is only rounding, which would stretch the log axis.
        size = np.where(size > 1e-8 * size.max(), size, 0)
        # Keep the largest error in each of `count` strips of x. In 1D that mostly keeps all points.
        count = round(len(x) ** (1 / report.problem.domain.dimension)) if has_y else MAX_POINTS
        strip = ((x - x.min()) / np.ptp(x) * (count - 1)).round()
        order = np.lexsort([-size, strip])
        worst = order[np.unique(strip[order], return_index=True)[1]]
        value = float(str(key))
        colour = colours.of_mesh(max(round(value if value >= 1 else 1 / value), 1), None)
        lines.append(Line(x[worst], positive_or_nan(size[worst]), colour, f"{name} = {value:g}"))
    y = log_axis(
        "largest error at each x" if has_y else "size of the error", [n.y for n in lines], 6
    )
    chart = Chart(linear_axis("x", [line.x for line in lines], 0), y, lines, keys_of(lines))
    caption = (
        "Each finer run should lie below the last, everywhere. A peak that stays marks the place "
        "of a fault."
    )
    return Card("check_places", "Where the errors lie", chart, caption, wide=True)
