"""The one sentence on top of a board."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cuffless.scoring.boards import SENSOR_FREE
from cuffless.scoring.statistics import ALPHA

Row = Mapping[str, Any]  # an object of leaderboard.json

_BASELINES = {
    "carry": "the carried cuff reading",
    "mean": "the training mean",
    "demographics": "the demographics baseline",
}


def listed(words: Iterable[str], last: str = "and") -> str:
    *first, final = words
    return f"{', '.join(first)} {last} {final}" if first else final


def beats_baseline(row: Row) -> bool:
    """Only if the skill's interval and the corrected paired test both say so."""
    return _ahead(row) and row["rank"] is not None and row["baseline"] not in row["tied_with"]


def can_tell_apart(rows: Sequence[Row]) -> bool:
    """Whether the paired test's smallest p-value, 2 / 2^subjects, survives the correction for every pair."""
    return math.comb(len(rows), 2) * 2.0 ** (1 - max(row["subjects"] for row in rows)) <= ALPHA


def verdict(targets: Mapping[str, Sequence[Row]], unranked: str, method: str | None = None) -> str:
    """Of a board or one method on it. `unranked` is why there are no ranks, if there are none."""
    if method in SENSOR_FREE:
        return "This baseline uses no sensor: it shows what a method has to beat."
    rows = [row for own in targets.values() for row in own]
    if not rows:
        return "No method finished, so there is nothing to compare."
    if all(row["method"] in SENSOR_FREE for row in rows):
        return "Only sensor-free baselines were scored, so this shows what a method has to beat."
    if all(row["baseline"] is None for row in rows):
        return "There is no sensor-free baseline here, so these errors do not show that a sensor helps."
    if unranked:
        return f"This board shows no winner, because {unranked}."
    findings: dict[str, list[str]] = {}
    for target, own in targets.items():
        findings.setdefault(
            _finding([row for row in own if method in (None, row["method"])], method), []
        ).append(target.upper())
    return "For " + "; for ".join(f"{listed(names)}, {found}" for found, names in findings.items()) + "."


def _ahead(row: Row) -> bool:
    return row["method"] not in SENSOR_FREE and row["skill_ci"] is not None and row["skill_ci"][0] > 0


def _finding(rows: Sequence[Row], method: str | None) -> str:
    if not rows or rows[0]["baseline"] is None or rows[0]["rank"] is None:
        return "no comparison can be made"
    baseline = _BASELINES[rows[0]["baseline"]]
    if winners := [row["method"] for row in rows if beats_baseline(row)]:
        return f"{listed(winners)} {'beat' if len(winners) > 1 else 'beats'} {baseline}"
    if ahead := [row["method"] for row in rows if _ahead(row)]:
        lead = f"{listed(ahead)} {'are' if len(ahead) > 1 else 'is'} ahead"
        if method:
            return f"{lead} of {baseline}, but not by the corrected test"
        return f"no method is shown to beat {baseline} ({lead}, but not by the corrected test)"
    return f"{method} does not beat {baseline}" if method else f"no method beats {baseline}"
