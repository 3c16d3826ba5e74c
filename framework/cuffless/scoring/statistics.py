"""Intervals, tests and ranks, with the subject as the unit.

The seed is fixed, so that a table scores alike everywhere.
"""

import itertools
from functools import lru_cache

import numpy as np

from cuffless.signals import Array

ALPHA = 0.05
_RESAMPLES = 2000
_PERMUTATIONS = 9999
_SEED = 0


def bootstrap_means(values: Array) -> Array:
    """(resamples, methods) means of (subjects, methods) values; every method meets the same resamples."""
    known = ~np.isnan(values)
    counts = _resample_counts(len(values))
    sizes = counts @ known
    return counts @ np.where(known, values, 0.0) / np.where(sizes, sizes, np.nan)


def interval(draws: Array) -> list[float] | None:
    """The central 95 % of the finite draws."""
    draws = draws[np.isfinite(draws)]
    return np.percentile(draws, [2.5, 97.5]).tolist() if len(draws) else None


def paired_p_values(values: Array) -> Array:
    """(methods, methods) two-sided sign-flip tests of (subjects, methods) values, with Holm's correction."""
    methods = values.shape[1]
    first, second = np.triu_indices(methods, 1)
    differences = np.nan_to_num(values[:, first] - values[:, second])
    signs = _signs(len(values))
    extreme = np.abs(signs @ differences) >= np.abs(differences.sum(axis=0)) - 1e-9
    table = np.ones((methods, methods))
    table[first, second] = table[second, first] = holm(extreme.mean(axis=0))
    return table


def holm(p_values: Array) -> Array:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1.0)


def ranks(mae: Array, p_values: Array) -> list[int]:
    """Down the order of MAE, a method shares its group's rank until it differs from the group's best."""
    result = [0] * len(mae)
    leader = rank = 0
    for place, method in enumerate(np.argsort(mae, kind="stable"), start=1):
        if place == 1 or p_values[leader, method] <= ALPHA:
            leader, rank = method, place
        result[method] = rank
    return result


@lru_cache(maxsize=2)
def _resample_counts(subjects: int) -> Array:
    """(resamples, subjects): how often each subject is drawn."""
    # RandomState's streams are frozen, unlike Generator's, so published figures verify under any numpy.
    draws = np.random.RandomState(_SEED).randint(subjects, size=(_RESAMPLES, subjects), dtype=np.int32)
    return np.array([np.bincount(draw, minlength=subjects) for draw in draws], dtype=float)


@lru_cache(maxsize=2)
def _signs(subjects: int) -> Array:
    """(patterns, subjects) of ±1: all of them where that is few, else random ones and the observed one."""
    if 2**subjects <= _PERMUTATIONS:
        return np.array(list(itertools.product((1.0, -1.0), repeat=subjects)))
    flips = np.random.RandomState(_SEED).randint(2, size=(_PERMUTATIONS + 1, subjects), dtype=bool)
    flips[0] = False
    return np.where(flips, -1.0, 1.0)
