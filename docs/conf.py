"""Sphinx's settings for `make docs`. The site loads nothing from the network."""

from latex2mathml.converter import convert

project = html_title = "subdiffusion"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
exclude_patterns = ["_build"]
smartquotes = False  # so that a quoted value can be pasted
html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False

PAGES = {
    "Guides": "guides/lecturer guides/student guides/experimenter guides/analyst gallery",
    "Topics": "problems formulas domains solving data fitting checking dashboard serving",
    "Background": "reference method performance code",
}


def add_contents(app, name, source):
    """The site's sidebar is listed here, so that the pages stay plain Markdown."""
    for caption, pages in PAGES.items() if name == "index" else ():
        entries = "\n".join(pages.split())
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def typesetter(display):
    """Browsers typeset MathML themselves, with no script."""

    def visit(writer, node):
        from docutils.nodes import SkipNode

        mathml = convert(node.astext(), display=display)
        writer.body.append(
            f'<p style="overflow-x: auto">{mathml}</p>' if display == "block" else mathml
        )
        raise SkipNode

    return visit, None


def setup(app):
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", typesetter("inline"), typesetter("block"))
