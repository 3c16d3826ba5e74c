"""Lays a chart out on a canvas. Lengths are in points."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from cuffless.report.canvas import Canvas, styled, text_width
from cuffless.report.charts import INK, Chart, Mark
from cuffless.report.escaping import printable

_WIDTH, _PLOT_HEIGHT, _ROW, _LINE, _MARGIN, _KEY = 360, 175, 21, 13, 8, 18
_TITLE_SIZE, _LABEL_SIZE, _SMALL_SIZE = 9.5, 8.5, 8
_TITLE_LETTERS, _LINE_LETTERS, _NAME_LETTERS = 54, 72, 24
_MOST_NAMES, _MOST_KEYS = 32, 12
_SOFT, _FRAME, _GRID = "#52606d", "#9aa5b1", "#e6eaee"


@dataclass(frozen=True)
class _Scale:
    """`low` is at the left or at the bottom. `ticks` holds the label of each value."""

    low: float
    high: float
    ticks: dict[float, str]

    @property
    def label_width(self) -> float:
        return max((text_width(label, _LABEL_SIZE) for label in self.ticks.values()), default=0)

    def place(self, values: Any, start: float, end: float) -> Any:
        return start + (np.asarray(values, dtype=float) - self.low) / (self.high - self.low) * (end - start)


def draw(chart: Chart, context: str) -> dict[str, bytes]:
    """The images by file extension. `context` is printed under the title."""
    with styled():
        across = _named(chart.x_names, _MOST_NAMES) if chart.x_names else _numbered(chart.marks, "x")
        up = _named(chart.y_names, math.inf, down=True) if chart.y_names else _numbered(chart.marks, "y")
        title = textwrap.wrap(printable(chart.title), _TITLE_LETTERS, max_lines=3, placeholder="…")
        heading = [*title, *textwrap.wrap(printable(context), _LINE_LETTERS)]
        keys = _legend(chart.marks)
        turned = bool(chart.x_names) and (across.label_width + 5) * len(across.ticks) > 0.8 * _WIDTH
        top = _LINE * (len(heading) + 1 + max((row + 1 for row, *_ in keys), default=0))
        bottom = top + (_ROW * len(chart.y_names) + 6 if chart.y_names else _PLOT_HEIGHT)
        left, right = _MARGIN + 5 + _LINE * bool(chart.y_label) + max(18, up.label_width), _WIDTH - 12
        canvas = Canvas(_WIDTH, height := round(bottom + 27 + (across.label_width if turned else 8)))

        for row, line in enumerate(heading):
            colour, size = (INK, _TITLE_SIZE) if row < len(title) else (_SOFT, _SMALL_SIZE)
            canvas.text(_MARGIN, _LINE * (row + 1), line, colour, size, bold=row < len(title))
        for row, x, label, mark in keys:
            y = _LINE * (len(heading) + row + 1)
            sample = [x + 6] if mark.kind in ("points", "dots") else [x, x + 13]
            _stroke(canvas, mark, sample, [y - 3] * len(sample))
            canvas.text(x + _KEY, y, label, INK, _SMALL_SIZE)
        canvas.text((left + right) / 2, height - 7, _short(chart.x_label, 64), INK, _LABEL_SIZE, 0.5)
        canvas.text(
            _MARGIN + 7, (top + bottom) / 2, _short(chart.y_label, 44), INK, _LABEL_SIZE, 0.5, upright=True
        )
        _plot(canvas, chart.marks, across, up, (left, right, bottom, top), turned)
        return canvas.images()


def _plot(
    canvas: Canvas, marks: Sequence[Mark], across: _Scale, up: _Scale, box: Sequence[float], turned: bool
) -> None:
    left, right, bottom, top = box
    xs, ys = across.place(list(across.ticks), left, right), up.place(list(up.ticks), bottom, top)
    canvas.line(*_rules(xs, bottom, top), _GRID, 0.7)
    canvas.line(*_rules(ys, left, right)[::-1], _GRID, 0.7)
    canvas.line([left, left, right], [top, bottom, bottom], _FRAME, 0.8)
    for x, label in zip(xs, across.ticks.values(), strict=True):
        place = (x + 3, bottom + 4) if turned else (x, bottom + 12)
        canvas.text(*place, label, INK, _LABEL_SIZE, 1 if turned else 0.5, upright=turned)
    for y, label in zip(ys, up.ticks.values(), strict=True):
        canvas.text(left - 4, y + 3, label, INK, _LABEL_SIZE, 1)
    for mark in marks:
        x, y = across.place(mark.x, left, right), up.place(mark.y, bottom, top)
        if mark.kind == "level":
            y, x = _rules(y, left, right)
        elif mark.kind == "upright":
            x, y = _rules(x, bottom, top)
        _stroke(canvas, mark, x, y)


def _stroke(canvas: Canvas, mark: Mark, x: Any, y: Any) -> None:
    if mark.kind == "dots":
        canvas.dots(x, y, mark.colour, 3)
    elif mark.kind == "points":
        canvas.dots(x, y, mark.colour, *((2.2, 0.6) if len(x) < 300 else (1.5, 0.4)))
    else:
        canvas.line(x, y, mark.colour, 1.4 if mark.kind == "line" else 1, mark.dashed)


def _rules(places: Any, start: float, end: float) -> tuple[Any, Any]:
    """One broken line that runs from `start` to `end` at each place."""
    return np.repeat(places, 3), np.tile([start, end, np.nan], len(places))


def _legend(marks: Sequence[Mark]) -> list[tuple[int, float, str, Mark]]:
    """(row, x, label, mark), flowing like words."""
    keys, row, x = [], 0, float(_MARGIN)
    for mark in [mark for mark in marks if mark.label][:_MOST_KEYS]:
        label = _short(mark.label, _LINE_LETTERS)
        width = _KEY + text_width(label, _SMALL_SIZE)
        if x > _MARGIN and x + width > _WIDTH - _MARGIN:
            row, x = row + 1, _MARGIN
        keys.append((row, x, label, mark))
        x += width + 10
    return keys


def _numbered(marks: Sequence[Mark], side: str) -> _Scale:
    values = [value for mark in marks for value in getattr(mark, side) if math.isfinite(value)]
    low, high = min(values, default=0.0), max(values, default=0.0)
    spread = high - low > 1e-5 * max(abs(low), abs(high), 1e-9)
    margin = 0.05 * (high - low) if spread else max(1.0, abs(low) / 20)
    low, high = low - margin, high + margin
    ticks = [t for t in MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= t <= high]
    labels = (f"{t:.7g}".replace("-", "−") if abs(t) > 1e-6 * margin else "0" for t in ticks)
    return _Scale(low, high, dict(zip(ticks, labels, strict=True)))


def _named(names: Sequence[str], most: float, down: bool = False) -> _Scale:
    low, high = -0.6, len(names) - 0.4
    labels = [_short(name, _NAME_LETTERS) for name in names] if len(names) <= most else []
    return _Scale(*((high, low) if down else (low, high)), dict(enumerate(labels)))


def _short(text: str, letters: int) -> str:
    text = printable(text)
    return text if len(text) <= letters else f"{text[: letters // 2]}…{text[1 - letters // 2 :]}"
