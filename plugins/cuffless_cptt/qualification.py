"""The limits of the paper's supplement, and its rules of half the lines and half the beats."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from cuffless.signals import Array, Beats


@dataclass(frozen=True)
class Limit:
    low: float
    high: float
    change: float  # from one beat to the next


# Intervals are judged as measured from the R-peak, before the electromechanical delay is taken off.
HEART_PER_MIN = Limit(30, 220, 35)
PWV_M_PER_S = Limit(1, 15, 1)
PAT_MS = Limit(80, 450, 35)
CPTT_MS = Limit(40, 120, 15)
IVC_MS = Limit(20, 60, 10)

UNCOVERED = "outside the waveform"

Checks = dict[str, Array]  # a reason, and the (beats, lines) that fail for it; the first reason counts


@dataclass(frozen=True, eq=False)
class QualifiedBeats(Beats):
    """`faults` gives, per interval, the reason why each beat lacks it, or "" where it qualified."""

    faults: Mapping[str, Array] = field(default_factory=dict)

    def select(self, keep: Array) -> Self:
        return replace(super().select(keep), faults={name: why[keep] for name, why in self.faults.items()})


def check(name: str, values: Array, limit: Limit) -> Checks:
    """Which of the values (beats, lines) leave the range, or jump from a previous beat that was in it."""
    outside = (values < limit.low) | (values > limit.high)
    change = np.abs(np.diff(np.where(outside, np.nan, values), axis=0, prepend=np.nan))
    return {f"{name} out of range": outside, f"{name} jumps between beats": change > limit.change}


def qualify(checks: Checks, measurable: Array) -> tuple[Array, Array]:
    """The (beats, lines) that count, and each beat's fault: the reason that took most of its lines.

    A beat needs half its lines, and a recording half of its `measurable` beats.
    """
    failed = np.array(np.broadcast_arrays(*checks.values()))
    valid = ~failed.any(axis=0)
    first = failed & (failed.cumsum(axis=0) == 1)
    reasons = np.array(list(checks), dtype=object)[first.sum(axis=2).argmax(axis=0)]
    good = valid.mean(axis=1) >= 0.5
    faults = np.where(measurable, np.where(good, "", reasons), UNCOVERED)
    good &= measurable
    if good.sum() < measurable.sum() / 2:
        faults[good], good[:] = "fewer than half the beats are valid", False
    return valid & good[:, None], faults.astype(str)


def line_mean(values: Array, valid: Array) -> Array:
    """(beats,): the mean over the valid lines of (beats, lines), NaN without any."""
    return np.ma.masked_array(values, ~valid | np.isnan(values)).mean(axis=1).filled(np.nan)
