"""A subject's line through a few points, helped by the lines of other subjects."""

from typing import NamedTuple

import numpy as np

from cuffless.signals import Array

_LEAST_VARIANCE_MMHG2 = 1.0  # no reference is better, and a perfect fit must not take all the weight
_LEAST_SLOPE_SPREAD = 0.25  # of the mean slope; a few subjects may agree by chance
_FEWEST_DEGREES_OF_FREEDOM = 2


class Prior(NamedTuple):
    """The subjects' common slope, the variance of their own slopes, and the variance about their lines."""

    slope: float
    slope_variance: float
    noise_variance: float


class Line(NamedTuple):
    """y = slope x + intercept, with the expected variance of its errors."""

    slope: float
    intercept: float
    variance: float


def learn_prior(x: Array, y: Array, groups: Array) -> Prior | None:
    """A random-slope model of points (points,) by the method of moments; None without enough of them.

    Only changes within a subject count, since differences between subjects follow path length and age.
    """
    known = np.isfinite(x) & np.isfinite(y)
    sums = [_sums(x[known & (groups == g)], y[known & (groups == g)]) for g in np.unique(groups[known])]
    counts, xx, xy, yy = np.reshape([row for row in sums if row[1] > 0], (-1, 4)).T
    if (counts - 1).sum() < _FEWEST_DEGREES_OF_FREEDOM:
        return None
    slope = xy.sum() / xx.sum()
    about_common = yy.sum() - slope * xy.sum()
    about_own, freedom = (yy - xy**2 / xx).sum(), (counts - 2).sum()
    enough = freedom >= _FEWEST_DEGREES_OF_FREEDOM
    noise = max(about_own / freedom if enough else about_common / (counts - 1).sum(), _LEAST_VARIANCE_MMHG2)
    spread = 0.0
    if enough and len(xx) > 1:
        # DerSimonian and Laird's estimate (doi:10.1016/0197-2456(86)90046-2).
        excess = about_common - about_own - (len(xx) - 1) * noise
        spread = excess / (xx.sum() - (xx**2).sum() / xx.sum())
    return Prior(float(slope), float(max(spread, (_LEAST_SLOPE_SPREAD * slope) ** 2)), float(noise))


def fit_line(x: Array, y: Array, prior: Prior, shrink: bool) -> Line | None:
    """The line through the mean of the points (points,); None if they do not determine one.

    With `shrink` the slope is the posterior mean under `prior`, else that of least squares.
    """
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return None
    count, xx, xy, _ = _sums(x[known], y[known])
    if shrink:
        trust = prior.slope_variance / prior.noise_variance
        slope = (prior.slope + trust * xy) / (1 + trust * xx)
    elif xx > 0:
        slope = xy / xx
    else:
        return None
    intercept = y[known].mean() - slope * x[known].mean()
    return Line(float(slope), float(intercept), prior.noise_variance * (1 + 1 / count))


def _sums(x: Array, y: Array) -> tuple[int, float, float, float]:
    """The count, and the sums of xx, xy and yy about the means."""
    # The mean of equal numbers is off by a rounding error, which would pass for a spread.
    dx, dy = (x - x.mean()) * (np.ptp(x) > 0), y - y.mean()
    return len(x), float(dx @ dx), float(dx @ dy), float(dy @ dy)
