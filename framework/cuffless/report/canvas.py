"""A sheet that is drawn on once and comes out as both PNG and SVG.

It calls matplotlib's renderers itself: figures, axes and legends would triple the time, and a run draws
hundreds of charts. No text is ever read as mathematics.
"""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.transforms import Affine2D
from PIL import Image

_DPI = 180
_SCALE = _DPI / 72
_SETTINGS = {
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "svg.hashsalt": "cuffless",
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw inside this: it sets the user's matplotlibrc aside."""
    prefixes = ("font.", "text.", "svg.", "path.", "agg.")
    defaults = {
        key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParams if key.startswith(prefixes)
    }
    with matplotlib.rc_context(defaults | _SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")  # the SVG has them
        yield


@lru_cache(maxsize=4096)
def text_width(text: str, size: float, bold: bool = False) -> float:
    measured = RendererAgg(1, 1, _DPI).get_text_width_height_descent(text, _font(size, bold), False)
    return measured[0] / _SCALE


@lru_cache
def _font(size: float, bold: bool) -> FontProperties:
    return FontProperties(family=["sans-serif"], size=size, weight="bold" if bold else "normal")


class Canvas:
    """Lengths are in points, from the top left corner."""

    def __init__(self, width: int, height: int) -> None:
        self._text = io.StringIO()
        self._agg = RendererAgg(round(width * _SCALE), round(height * _SCALE), _DPI)
        blank = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        self._svg = RendererSVG(width, height, self._text, metadata=blank)
        self._flip = Affine2D().scale(1, -1).translate(0, height)
        sheet = Path([(0, 0), (width + 1, 0), (width + 1, height + 1), (0, height + 1)])
        for renderer, pen, scale in self._pens("white", 0):
            renderer.draw_path(pen, sheet, Affine2D().scale(scale), to_rgba("white"))

    def line(self, x: Any, y: Any, colour: str, width: float = 1, dashed: bool = False) -> None:
        """Broken at NaN."""
        for renderer, pen, scale in self._pens(colour, width):
            if dashed:
                pen.set_dashes(0, [4, 2.5])
            renderer.draw_path(pen, _path(x, y), self._flip + Affine2D().scale(scale))

    def dots(self, x: Any, y: Any, colour: str, radius: float, alpha: float = 1) -> None:
        for renderer, pen, scale in self._pens(colour, 0):
            shape, place = Affine2D().scale(radius * scale), self._flip + Affine2D().scale(scale)
            renderer.draw_markers(pen, Path.unit_circle(), shape, _path(x, y), place, to_rgba(colour, alpha))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        colour: str,
        size: float,
        anchor: float = 0,
        upright: bool = False,
        bold: bool = False,
    ) -> None:
        """On the baseline; `anchor` is 0 at the text's start and 1 at its end. Upright text reads upwards."""
        if not text:
            return
        shift = anchor and anchor * text_width(text, size, bold)
        x, y = (x, y + shift) if upright else (x - shift, y)
        for renderer, pen, scale in self._pens(colour, 0):
            renderer.draw_text(pen, x * scale, y * scale, text, _font(size, bold), 90 * upright)

    def images(self) -> dict[str, bytes]:
        self._svg.finalize()
        png = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self._agg.buffer_rgba())).convert("RGB")
        pixels.save(png, "png", compress_level=2, dpi=(_DPI, _DPI))
        return {"png": png.getvalue(), "svg": self._text.getvalue().encode()}

    def _pens(self, colour: str, width: float) -> Iterator[tuple[Any, Any, float]]:
        for renderer, scale in ((self._agg, _SCALE), (self._svg, 1.0)):
            pen = renderer.new_gc()
            pen.set_foreground(colour)
            pen.set_linewidth(width)
            pen.set_snap(False)
            yield renderer, pen, scale


def _path(x: Any, y: Any) -> Path:
    return Path(np.column_stack([x, y]).round(2))
