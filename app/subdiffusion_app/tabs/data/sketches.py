"""A small drawing of each experiment, with a sentence on what it assumes."""

from subdiffusion_app.charts import colours


def _shape(tag: str, strength: float, **sizes: float) -> str:
    """A body that holds the substance at this `strength`, from 0 to 1."""
    attributes = " ".join(f'{name}="{value}"' for name, value in sizes.items())
    return f'<{tag} {attributes} fill="{colours.BLUE}" fill-opacity="{strength}"/>'


def _box(left: float, width: float, strength: float, height: float = 44) -> str:
    return _shape("rect", strength, x=left, y=26 - height / 2, width=width, height=height)


def _disc(radius: float, strength: float) -> str:
    return _shape("circle", strength, cx=44, cy=26, r=radius)


def _arrow(start: float, end: float, y: float = 26) -> str:
    back = 4 if end < start else -4
    return f'<path d="M{start} {y}H{end}m{back} -4L{end} {y}l{back} 4"/>'


def _borderless(shape: str) -> str:
    return f'<g stroke="none">{shape}</g>'


_RING = (
    f'<circle cx="44" cy="26" r="18" stroke="{colours.BLUE}" stroke-opacity=".55" '
    'stroke-width="12"/>'
)
SKETCHES = {
    "uptake": (
        [
            _borderless(_box(2, 28, 0.55)),
            _box(30, 56, 0.08),
            _arrow(18, 46, 17),
            _arrow(18, 46, 35),
        ],
        "A body takes a substance up through its surface, from t = 0 on.",
    ),
    "release": (
        [_disc(20, 0.55), _arrow(56, 82), _arrow(32, 6)],
        "A loaded body empties into a bath, from t = 0 on.",
    ),
    "couple": (
        [_box(2, 42, 0.55, 30), _box(44, 42, 0.08, 30), _arrow(32, 58)],
        "Two materials are joined at t = 0. The data are profiles across the joint.",
    ),
    "permeation": (
        [_borderless(_box(2, 32, 0.55)), _box(34, 16, 0.25), _arrow(16, 78)],
        "The data are the flux out of a membrane, and not the amount that has passed.",
    ),
    "bleaching": (
        [_RING, _disc(12, 0.05), _arrow(12, 38), _arrow(76, 50)],
        "The data are the mean over a round spot in a wide layer, bleached at t = 0.",
    ),
    "column": (
        [
            _box(16, 56, 0.08, 22),
            _borderless(_box(28, 16, 0.55, 22)),
            _arrow(1, 13),
            _arrow(74, 86),
        ],
        "Water carries a tracer. The data are its concentration at the outlet.",
    ),
    "problem": (
        [
            _shape("rect", 0.25, x=14, y=6, width=60, height=40, rx=12),
            '<path d="M24 16C44 16 40 36 64 36"/>',
        ],
        "The equation, the domain and the boundary are those of the Problem tab.",
    ),
}


def html(experiment: str) -> str:
    shapes, sentence = SKETCHES[experiment]
    return (
        '<div style="display:flex;gap:10px;align-items:center">'
        '<svg width="88" height="52" style="flex:none" fill="none" stroke="currentColor" '
        f'stroke-width="1.3" aria-hidden="true">{"".join(shapes)}</svg>'
        f'<div class="hint">{sentence}</div></div>'
    )
