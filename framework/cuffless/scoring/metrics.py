"""Figures of one method's errors, which are estimate − reference.

`subjects` numbers each reading's subject from 0.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuffless.scoring import standards
from cuffless.signals import Array


def subject_means(values: Array, subjects: Array, count: int = 0) -> Array:
    """(subjects,) means, NaN for a subject with no value."""
    sizes = np.bincount(subjects, minlength=count)
    return np.bincount(subjects, values, minlength=count) / np.where(sizes, sizes, np.nan)


def sd(values: Array) -> float:
    return float(np.std(values, ddof=1)) if len(values) > 1 else math.nan


def line_fit(x: Array, y: Array) -> tuple[float, float]:
    """Pearson r and the slope of y on x. A spread at rounding level counts as none."""
    x, y = x - x.mean(), y - y.mean()
    xx, xy, yy = float(np.sum(x * x)), float(np.sum(x * y)), float(np.sum(y * y))
    floor = 1e-16 * len(x)
    return xy / math.sqrt(xx * yy) if min(xx, yy) > floor else math.nan, xy / xx if xx > floor else math.nan


@dataclass(frozen=True)
class Agreement:
    """Bland-Altman bias and SD, allowing for several readings per subject."""

    bias: float
    sd: float

    @property
    def limits(self) -> tuple[float, float]:
        return self.bias - 1.96 * self.sd, self.bias + 1.96 * self.sd


def bland_altman(errors: Array, subjects: Array) -> Agreement:
    """The SD adds the within- and between-subject parts of a one-way analysis of variance."""
    sizes = np.bincount(subjects)
    total, count, bias = len(errors), int(np.count_nonzero(sizes)), float(errors.mean())
    if count in (1, total):
        return Agreement(bias, sd(errors))
    means = subject_means(errors, subjects)[subjects]
    within = np.sum((errors - means) ** 2) / (total - count)
    between = np.sum((means - bias) ** 2) / (count - 1)
    typical_size = (total**2 - np.sum(sizes**2)) / ((count - 1) * total)
    return Agreement(bias, math.sqrt(max(0.0, (between - within) / typical_size) + within))


def changes(values: Array, subjects: Array) -> Array:
    """Each value less its subject's mean."""
    return values - subject_means(values, subjects)[subjects]


def change_tracking(estimates: Array, references: Array, subjects: Array) -> dict[str, float]:
    """r and slope of estimated against reference change within subjects, and the SD of the latter."""
    change = changes(references, subjects)
    freedom = len(subjects) - np.count_nonzero(np.bincount(subjects))
    r, slope = line_fit(change, changes(estimates, subjects))
    spread = math.sqrt(np.sum(change**2) / freedom) if freedom else math.nan
    return {"change_r": r, "change_slope": slope, "change_sd": spread}


def summary(estimates: Array, references: Array, subjects: Array) -> dict[str, Any]:
    """Every figure that needs no other method and no resampling, over readings that all have an estimate."""
    errors = estimates - references
    if not len(errors):
        blank = dict.fromkeys(summary(np.zeros(1), np.zeros(1), np.zeros(1, dtype=int)), math.nan)
        return blank | {"bhs": None, "ieee1708": None, "aami1": False, "aami2": False, "limits": None}
    me, biases = float(errors.mean()), subject_means(errors, subjects)
    spread, limits = sd(errors), bland_altman(errors, subjects).limits
    return {
        "mae": float(np.nanmean(subject_means(np.abs(errors), subjects))),
        "me": me,
        "sd": spread,
        "rmse": math.sqrt(np.mean(errors**2)),
        "r": line_fit(references, estimates)[0],
        "bhs": standards.bhs(errors),
        "ieee1708": standards.ieee1708(float(np.abs(errors).mean())),
        "aami1": standards.aami1(me, spread),
        "aami2": standards.aami2(me, sd(biases[~np.isnan(biases)])),
        "limits": list(limits) if math.isfinite(limits[0]) else None,
        **change_tracking(estimates, references, subjects),
    }
