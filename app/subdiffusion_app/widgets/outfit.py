"""The dashboard's styles, fonts and typesetter, packed for a page that has no server."""

from base64 import b64encode
from functools import cache

from subdiffusion_app.handouts.offline import Outfit
from subdiffusion_app.serving import tuning
from subdiffusion_app.widgets.parts import STATIC, STYLE

FACES = {"Bold": "font-weight:700;", "Italic": "font-style:italic;"}


@cache
def outfit() -> Outfit:
    styles = [tuning.katex_styles()]
    for path in sorted((STATIC / "fonts").glob("*.woff2")):
        family, face = path.stem.split("-")
        source = f"url(data:font/woff2;base64,{b64encode(path.read_bytes()).decode()})"
        styles.append(f"@font-face{{font-family:{family};{FACES.get(face, '')}src:{source}}}")
    styles.append(STYLE.replace(":host", "body"))
    licence = (STATIC / "fonts" / "LICENSE.txt").read_text(encoding="utf-8")
    return Outfit("\n".join(styles), tuning.katex_script(), licence)
