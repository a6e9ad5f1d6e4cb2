"""The 255 colours of a GIF. All frames share them, or they would flicker."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from PIL import Image
from scipy.spatial import KDTree

from subdiffusion.arrays import Array

SIZE = 255  # the last index stands for "as in the frame before"
EXACT, SHADES = 24, 128  # how many of the commonest colours stay exact, and of a colour scale


class Palette:
    """Pillow's own choice and search are coarse: they tint white paper and band a colour scale."""

    def __init__(self, samples: Sequence[Array], scale: bool) -> None:
        found, counts = np.unique(_packed(np.vstack(samples)), return_counts=True)
        kept = _unpacked(found[np.argsort(-counts)[:EXACT]])
        if scale:
            shades = colormaps["viridis"](np.linspace(0, 1, SHADES), bytes=True)
            kept = np.vstack([kept, shades[:, :3]])
        others = Image.fromarray(_unpacked(found)[None]).quantize(
            SIZE - len(kept), Image.Quantize.MAXCOVERAGE
        )
        self._colours = np.vstack([kept, np.reshape(others.getpalette() or [], (-1, 3))])[:SIZE]
        self._tree = KDTree(self._colours)
        self._nearest = np.full(1 << 24, SIZE, np.uint8)  # filled in as colours turn up

    def picture(self, pixels: Array) -> Image.Image:
        packed = _packed(pixels)
        new = np.unique(packed[self._nearest[packed] == SIZE])
        self._nearest[new] = self._tree.query(_unpacked(new))[1]
        picture = Image.fromarray(self._nearest[packed])
        picture.putpalette(self._colours.astype(np.uint8).tobytes())
        return picture


def _packed(pixels: Array) -> Array:
    """One number for each RGBA pixel, without its alpha."""
    return pixels.view("<u4")[..., 0] & 0xFFFFFF


def _unpacked(numbers: Array) -> Array:
    return numbers.astype("<u4")[:, None].view(np.uint8)[:, :3]
