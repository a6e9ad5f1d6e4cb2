"""Chooses the 255 colours of a GIF. All frames share them, so that the colours do not flicker."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from PIL import Image
from scipy.spatial import KDTree

from subdiffusion.arrays import Array

SIZE = 255  # a GIF has 256 indices, and the last is kept for "as in the frame before"
EXACT_COLOURS = 24  # how many of the commonest colours are reproduced exactly
SCALE_COLOURS = 128  # how many colours are reserved for the colour scale of a field


class Palette:
    """A palette for frames like the `samples`, which are RGBA arrays (rows, columns, 4).

    Pillow's own palettes and its search for the nearest colour are too coarse: they tint a white
    background, and turn a colour scale into bands.
    """

    def __init__(self, samples: Sequence[Array], with_colour_scale: bool) -> None:
        distinct, counts = np.unique(_pack_rgb(np.vstack(samples)), return_counts=True)
        kept = _unpack_rgb(distinct[np.argsort(-counts)[:EXACT_COLOURS]])
        if with_colour_scale:
            shades = colormaps["viridis"](np.linspace(0, 1, SCALE_COLOURS), bytes=True)
            kept = np.vstack([kept, shades[:, :3]])
        others = Image.fromarray(_unpack_rgb(distinct)[None]).quantize(
            SIZE - len(kept), Image.Quantize.MAXCOVERAGE
        )
        self._colours = np.vstack([kept, np.reshape(others.getpalette() or [], (-1, 3))])[:SIZE]
        self._tree = KDTree(self._colours)
        # The palette index for each RGB colour. SIZE marks a colour that has not occurred yet.
        self._nearest = np.full(1 << 24, SIZE, np.uint8)

    def quantize(self, pixels: Array) -> Image.Image:
        """The RGBA `pixels` as an image in which each has the nearest colour of the palette."""
        packed = _pack_rgb(pixels)
        new = np.unique(packed[self._nearest[packed] == SIZE])
        self._nearest[new] = self._tree.query(_unpack_rgb(new))[1]
        picture = Image.fromarray(self._nearest[packed])
        picture.putpalette(self._colours.astype(np.uint8).tobytes())
        return picture


def _pack_rgb(pixels: Array) -> Array:
    """One 24-bit integer for each RGBA pixel. The alpha channel is dropped."""
    return pixels.view("<u4")[..., 0] & 0xFFFFFF


def _unpack_rgb(numbers: Array) -> Array:
    """The RGB bytes (n, 3) of n packed colours."""
    return numbers.astype("<u4")[:, None].view(np.uint8)[:, :3]
