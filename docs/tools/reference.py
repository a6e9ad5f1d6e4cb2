"""Writes docs/reference.md from the docstrings of the public names."""

import inspect
import re
import textwrap
from pathlib import Path

import subdiffusion as sd
import subdiffusion_app as app

PAGE = Path(__file__).parents[1] / "reference.md"
HEAD = """# Reference

`make docs` writes this page from the docstrings. `help(sd.solve)` shows the same text, with an
example. The names here are public, and keep working in later releases. `sd` stands for
`subdiffusion`, and `app` for `subdiffusion_app`."""
SECTIONS = {
    "Problems": "Problem Dirichlet Neumann Robin Outflow Interval Box Polygon read_mesh",
    "Solving": "solve Solution load save_figure sweep cache_info clear_cache set_cache_size",
    "Measurements": "read_data fit Fit compare Comparison",
    "Checking a solver": "manufactured exact_solution mittag_leffler check CheckReport",
    "Studies": "spatial_study SpatialStudy temporal_study TemporalStudy splitting_study "
    "regularity_study spreading_study TheoryStudy with_regularity random_walks paper",
    "Remarks and errors": "Remark RemarkWarning FormulaError TooLargeError ConvergenceError",
}
WITH_SIGNATURE = set(SECTIONS["Problems"].split())  # users do not make the other classes


def markdown(member):
    """The docstring without its example. A section such as "Args:" becomes a list."""
    text = re.split(r"\n\s*>>>", inspect.getdoc(member) or "")[0]
    blocks = []
    for block in text.replace("|", r"\|").replace("*", r"\*").split("\n\n"):
        title, _, body = block.partition("\n")
        if title == "Returns:":
            block = "Returns " + " ".join((body.strip()[0].lower() + body.strip()[1:]).split())
        elif title in ("Args:", "Attributes:"):
            items = (item.split(":", 1) for item in re.split(r"\n(?=\S)", textwrap.dedent(body)))
            block = "\n".join(f"- `{names}`: {' '.join(words.split())}" for names, words in items)
        blocks.append(block)
    return re.sub("`[^`]*`", lambda code: code[0].replace("\\", ""), "\n\n".join(blocks).strip())


def signature(member):
    parameters = inspect.signature(member).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return re.sub(r"Interval\(a=0.*?\)", "'interval'", str(inspect.Signature(plain)))


def entry(name, member):
    parts = [f"### {name}"]
    if inspect.isfunction(member) or member.__name__ in WITH_SIGNATURE:
        call = textwrap.fill(name + signature(member), 90, subsequent_indent="    ")
        parts.append(f"```text\n{call}\n```")
    parts.append(markdown(member))
    for own, attribute in inspect.getmembers(member) if inspect.isclass(member) else ():
        is_method, is_ours = inspect.isfunction(attribute), inspect.getdoc(attribute)
        is_property = "property" in type(attribute).__name__
        is_domain = member in (sd.Interval, sd.Box, sd.Polygon)
        if own[0] != "_" and is_ours and (is_method or is_property) and not is_domain:
            parts.append(
                f"**`{own}{signature(attribute) if is_method else ''}`** {markdown(attribute)}"
            )
    return "\n\n".join(parts)


def page():
    links = (f"[{title}](#{title.lower().replace(' ', '-')})" for title in SECTIONS)
    parts = [HEAD, f"Sections: {', '.join(links)}."]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            inner = [f"paper.{each}" for each in sd.paper.__all__] if name == "paper" else [name]
            members = {
                each: getattr(sd.paper if "." in each else sd, each.split(".")[-1])
                for each in inner
            }
            parts += [entry(f"sd.{each}", m) for each, m in members.items() if callable(m)]
    parts += ["## In a notebook", *(entry(f"app.{n}", getattr(app, n)) for n in app.__all__)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
