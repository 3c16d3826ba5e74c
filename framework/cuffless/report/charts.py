"""Figures as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Numbers = Sequence[float]
Kind = Literal["points", "dots", "line", "level", "upright"]

BLUE, ORANGE, GREY, INK = "#1f66ad", "#c8551b", "#8b949e", "#1f2933"
PALETTE = (BLUE, ORANGE, "#1b8a6b", "#8e4ba8", "#b8860b", "#c2407a", INK, GREY)


@dataclass(frozen=True)
class Mark:
    """A line is broken at NaN. A level crosses the plot at each of `y`, an upright at each of `x`."""

    kind: Kind
    x: Numbers = ()
    y: Numbers = ()
    colour: str = BLUE
    label: str = ""
    dashed: bool = False


@dataclass(frozen=True)
class Chart:
    """`name` is the stem of its files. `x_names` or `y_names` label the positions 0, 1, 2..."""

    name: str
    title: str
    x_label: str
    y_label: str
    marks: Sequence[Mark]
    note: str = ""
    x_names: Sequence[str] | None = None
    y_names: Sequence[str] | None = None
