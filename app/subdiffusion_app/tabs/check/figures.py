"""The errors against the resolution, their table, and where they lie."""

import re
from dataclasses import dataclass, replace
from os.path import commonprefix

import numpy as np

import subdiffusion as sd
from subdiffusion_app.charts import colours
from subdiffusion_app.charts.card import Card, bold, short
from subdiffusion_app.charts.chart import Chart, Line, keys_of, linear_axis, log_axis, positive
from subdiffusion_app.charts.table import Column, Table, index_column, with_rate

AXES = {"M": "cells M", "N": "time steps N", "h": "mesh size h", "dt": "time step"}
MOST_POINTS = 600  # of a line
NAME_LETTERS = 14  # for which the table has room on a projector
LATEX = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
}


@dataclass(frozen=True)
class FileTable(Table):
    """Its last column names the visitor's files, and must stay text in a spreadsheet and in TeX."""

    def html(self) -> str:
        """Of a long name, the part where the names begin to differ."""
        alike = len(commonprefix(self._names))  # noqa: RUF071 (letters are meant)

        def cut(name: str) -> str:
            if len(name) <= NAME_LETTERS + 2:
                return name
            start = max(min(alike - NAME_LETTERS // 2, len(name) - NAME_LETTERS), 0)
            end = start + NAME_LETTERS
            return "…" * (start > 0) + name[start:end] + "…" * (end < len(name))

        return self._with([cut(name) for name in self._names]).html()

    def csv(self) -> str:
        names = [re.sub(r"^(?=\s*[-+=@])|(?<=;)(?=[\s\"]*[-+=@])", "'", n) for n in self._names]
        return self._with(names).csv()

    def latex(self) -> str:
        plain = (name.encode("ascii", "replace").decode() for name in self._names)
        return self._with([f"{{{''.join(LATEX.get(c, c) for c in n)}}}" for n in plain]).latex()

    @property
    def _names(self) -> list[str]:
        return list(self.columns[-1].values)

    def _with(self, names: list[str]) -> Table:
        return Table([*self.columns[:-1], replace(self.columns[-1], values=names)])


def cards(report: sd.CheckReport) -> list[Card]:
    return [_convergence(report), _table(report), _places(report)]


def errors_file(report: sd.CheckReport) -> bytes:
    return report.errors.to_csv(index=False).encode()


def _convergence(report: sd.CheckReport) -> Card:
    table = report.table
    name, x = str(table.index.name), table.index.to_numpy(dtype=float)
    l2, largest = (positive(table[norm].to_numpy()) for norm in ("L2", "largest"))
    lines = [
        Line(x, l2, colours.BLUE, "L² error", marker=7),
        Line(x, largest, colours.ORANGE, "largest error", marker=7),
    ]
    slope = report.order * (1 if name in ("h", "dt") else -1)
    wanted = 0.5 * l2[0] * (x / x[0]) ** slope
    lines.append(Line(x, wanted, label=f"order {report.order:g}", width=1.5, dash="dashed"))
    chart = Chart(
        log_axis(AXES[name], [x]),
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


def _table(report: sd.CheckReport) -> Card:
    table = report.table
    name = str(table.index.name)
    axes = [axis for axis in "xyzt" if axis in table]
    columns = [
        replace(index_column(name, table.index.tolist()), style="{:g}"),
        *with_rate(table, "L2", "L² error", "$L^2$ error", f"{report.order:g}"),
        *with_rate(table, "largest", "largest", "largest", ""),
        *(Column(a, f"at <i>{a}</i>", f"at ${a}$", table[a].tolist(), "{:.4g}") for a in axes),
    ]
    content = Table(columns)
    if "file" in table:
        content = FileTable([*columns, Column("file", "file", "file", list(table["file"]), "{}")])
    when = "The largest up to" if "t" in table else "At"
    caption = f"{when} T = {short(report.problem.T)}, against {report.reference}."
    return Card("check_table", "Errors and rates", content, caption, wide=True)


def _places(report: sd.CheckReport) -> Card:
    errors, lines = report.errors, []
    name, plane = errors.columns[0], "y" in errors
    for key, run in errors.groupby(name, sort=False):
        x, size = run["x"].to_numpy(), run["error"].abs().to_numpy()
        size = np.where(size > 1e-8 * size.max(), size, 0)  # a held value has no error to show
        # The largest in each strip of x: in 1D there are mostly fewer points than strips.
        count = round(len(x) ** (1 / report.problem.domain.dimension)) if plane else MOST_POINTS
        strip = ((x - x.min()) / np.ptp(x) * (count - 1)).round()
        order = np.lexsort([-size, strip])
        worst = order[np.unique(strip[order], return_index=True)[1]]
        value = float(str(key))
        colour = colours.of_mesh(max(round(value if value >= 1 else 1 / value), 1))
        lines.append(Line(x[worst], positive(size[worst]), colour, f"{name} = {value:g}"))
    y = log_axis(
        "largest error at each x" if plane else "size of the error", [n.y for n in lines], 6
    )
    chart = Chart(linear_axis("x", [line.x for line in lines], 0), y, lines, keys_of(lines))
    caption = (
        "Each finer run should lie below the last, everywhere. A peak that stays marks the place "
        "of a fault."
    )
    return Card("check_places", "Where the errors lie", chart, caption, wide=True)
