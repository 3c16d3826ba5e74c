"""Cutting a signal into overlapping windows, and joining them again."""

import numpy as np

from cuffless.signals import Array


def window_starts(length: int, size: int, hop: int, cover: bool = True) -> Array:
    """First samples, (windows,), of the windows that fit in `length`; none if it is below `size`.

    With `cover`, one more window ends at the last sample where the hops would leave a tail.
    """
    if size < 1 or hop < 1:
        raise ValueError(f"size and hop must be at least 1, but are {size} and {hop}")
    starts = np.arange(0, length - size + 1, hop)
    if cover and len(starts) and starts[-1] < length - size:
        return np.append(starts, length - size)
    return starts


def cut_windows(x: Array, starts: Array, size: int) -> Array:
    """(time, ...) to a new array (windows, size, ...)."""
    return x[np.add.outer(np.asarray(starts, dtype=int), np.arange(size))]


def blend_windows(windows: Array, starts: Array, length: int) -> Array:
    """(windows, size, ...) to (length, ...): the mean of the overlaps, weighted toward each window's middle.

    NaN values carry no weight, and a sample that no window covers is NaN.
    """
    size, rest = windows.shape[1], windows.shape[2:]
    # A Hann taper that stops short of zero, so that the signal's own ends keep their values.
    taper = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).reshape(size, *[1] * len(rest))
    total = np.zeros((length, *rest), dtype=np.result_type(windows, float))
    weight = np.zeros((length, *rest))
    for window, start in zip(windows, starts, strict=True):
        known = np.isfinite(window)
        total[start : start + size] += np.where(known, window, 0) * taper
        weight[start : start + size] += known * taper
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)
