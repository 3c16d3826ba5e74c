"""What a route's analysis sees after the predictions are made, and what it adds to the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from cuffless.signals import Array, Facts, Reading, Sensors, Truth


@dataclass(frozen=True, eq=False)
class Observation:
    """One recording as the stages saw it while its subject was held out, with all its references.

    `signal` is the front-end's output and `pulses` the extractor's; None where the stage abstained, for
    `reason`. `sensors` reads any channel on demand. `truth` is there for simulated data.
    """

    subject: str
    recording: str
    condition: str
    facts: Facts
    readings: tuple[Reading, ...]
    signal: Any
    pulses: Any
    reason: str
    sensors: Sensors
    truth: Truth | None


@dataclass(frozen=True)
class Measure:
    """One figure of a stage's accuracy, `against` the truth or a contact sensor, over `count` items."""

    stage: Literal["front-end", "extractor", "estimator"]
    name: str
    value: float
    unit: str = ""
    against: str = ""
    count: int = 0


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    note: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    x: Sequence[float] | Array
    y: Sequence[float] | Array
    style: Literal["line", "points"] = "line"


@dataclass(frozen=True)
class Plot:
    """A figure as data, since it is stored in `run.json`: keep it to a few thousand points."""

    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    note: str = ""
