"""The typeset problem.

Panel 1.9 has KaTeX without its fonts, and falls back on the browser's MathML, whose look depends on
what is installed. So a served page brings the few fonts that it needs.
"""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache

import panel as pn
import param

from subdiffusion_app.serving import tuning
from subdiffusion_app.widgets.parts import STATIC, Part, script

FAMILY = "Typeset_"  # in place of KaTeX_, under which Panel declares files that it may lack
STYLE = """
:host { font-size: 14px; line-height: 30px; overflow: auto hidden; word-spacing: 1em; }
span.katex { display: inline-block; word-spacing: 0; }
"""
# No font may reach a notebook that is offline, and each would swell its file. MathML needs none.
MATHML_STYLE = """
:host { font-size: 15px; }
.katex-html { display: none; }
.katex .katex-mathml { all: unset !important; line-height: normal !important; }
"""


@cache
def _katex_style() -> str:
    rules = tuning.katex_styles().replace("KaTeX_", FAMILY)
    return rules and rules + ".katex span.katex-html { display: inline; }"


@cache
def _files() -> dict[str, str]:
    return {
        path.stem.replace("KaTeX_", FAMILY): b64encode(path.read_bytes()).decode()
        for path in (STATIC / "fonts").glob("*.woff2")
    }


class Fonts(Part):
    """Once on each served page."""

    files = param.Dict({})
    _esm = script("fonts")

    def __init__(self) -> None:
        super().__init__(files=_files(), sizing_mode=None)


def equation(served: bool) -> pn.pane.LaTeX:
    look = (served and _katex_style()) or MATHML_STYLE
    return tuning.Equation(
        "", renderer="katex", margin=0, stylesheets=[STYLE, look], sizing_mode="stretch_width"
    )


def text_of(parts: Sequence[str]) -> str:
    return " ".join(f"${part}$" for part in parts)
