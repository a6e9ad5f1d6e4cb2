"""Shows the problem's equations, typeset by KaTeX.

Panel 1.9 has KaTeX without its fonts, and falls back on the browser's MathML, whose look depends on
what is installed. So a served page includes the few fonts that it needs.
"""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache

import panel as pn
import param

from subdiffusion_app.serving import panel_patches
from subdiffusion_app.widgets.components import STATIC, Component, read_script

# Replaces "KaTeX_" in font names, since Panel declares fonts by those names but may lack the files.
FONT_PREFIX = "Typeset_"
STYLE = """
:host { font-size: 14px; line-height: 30px; overflow: auto hidden; word-spacing: 1em; }
span.katex { display: inline-block; word-spacing: 0; }
"""
# Notebooks use MathML, which needs no fonts. An offline notebook could not fetch them, and
# embedding them would enlarge its file.
MATHML_STYLE = """
:host { font-size: 15px; }
.katex-html { display: none; }
.katex .katex-mathml { all: unset !important; line-height: normal !important; }
"""


@cache
def _katex_style() -> str:
    """KaTeX's style sheet with our font names, or "" if Panel does not bundle it."""
    rules = panel_patches.katex_styles().replace("KaTeX_", FONT_PREFIX)
    return rules and rules + ".katex span.katex-html { display: inline; }"


@cache
def _font_files() -> dict[str, str]:
    """Each font file in base64, by its name, such as "Typeset_Main-Bold"."""
    return {
        path.stem.replace("KaTeX_", FONT_PREFIX): b64encode(path.read_bytes()).decode()
        for path in (STATIC / "fonts").glob("*.woff2")
    }


class Fonts(Component):
    """An invisible component that loads the fonts. Each served page has one."""

    files = param.Dict({})
    _esm = read_script("fonts")

    def __init__(self) -> None:
        super().__init__(files=_font_files(), sizing_mode=None)


def equation_pane(served: bool) -> pn.pane.LaTeX:
    """An empty pane for equations: in KaTeX's fonts on a `served` page, or else in MathML."""
    stylesheet = (served and _katex_style()) or MATHML_STYLE
    return panel_patches.EquationPane(
        "", renderer="katex", margin=0, stylesheets=[STYLE, stylesheet], sizing_mode="stretch_width"
    )


def inline_math(formulas: Sequence[str]) -> str:
    """The text for that pane: each LaTeX formula between dollar signs."""
    return " ".join(f"${formula}$" for formula in formulas)
