"""Collects the dashboard's styles, fonts and KaTeX script, for an offline page to embed."""

from base64 import b64encode
from functools import cache

from subdiffusion_app.handouts.offline import PageAssets
from subdiffusion_app.serving import panel_patches
from subdiffusion_app.widgets.components import STATIC, STYLE

FACE_STYLES = {"Bold": "font-weight:700;", "Italic": "font-style:italic;"}


@cache
def page_assets() -> PageAssets:
    styles = [panel_patches.katex_styles()]
    for path in sorted((STATIC / "fonts").glob("*.woff2")):
        family, face = path.stem.split("-")
        source = f"url(data:font/woff2;base64,{b64encode(path.read_bytes()).decode()})"
        face_style = FACE_STYLES.get(face, "")
        styles.append(f"@font-face{{font-family:{family};{face_style}src:{source}}}")
    styles.append(STYLE.replace(":host", "body"))
    licence = (STATIC / "fonts" / "LICENSE.txt").read_text(encoding="utf-8")
    return PageAssets("\n".join(styles), panel_patches.katex_script(), licence)
