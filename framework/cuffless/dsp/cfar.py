"""Constant-false-alarm-rate detection in a power profile or map."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.signals import Array


def cfar(
    power: Array,
    guard: int | Sequence[int],
    train: int | Sequence[int],
    threshold_db: float,
    quantile: float | None = None,
) -> Array:
    """Which cells stand `threshold_db` above their `noise_level`: a mask with the shape of `power`."""
    return np.asarray(power) > noise_level(power, guard, train, quantile) * 10 ** (threshold_db / 10)


def noise_level(
    power: Array, guard: int | Sequence[int], train: int | Sequence[int], quantile: float | None = None
) -> Array:
    """The power around each cell of a 1-D or 2-D array, with its shape; NaN where nothing is around.

    `guard` cells on each side are skipped and the next `train` are used; give one number, or one per axis.
    The level is their mean, or their `quantile`, which keeps a strong target from hiding a weak neighbour.
    Cells beyond the edge and NaN cells do not count.
    """
    power = np.asarray(power, dtype=float)
    guards = np.broadcast_to(guard, power.ndim)
    trains = np.broadcast_to(train, power.ndim)
    if guards.min() < 0 or trains.min() < 0 or not trains.any():
        raise ValueError(f"guard must be 0 or more and train 1 or more, not {guard} and {train}")
    ring = np.pad(np.zeros(2 * guards + 1, dtype=bool), np.c_[trains, trains], constant_values=True)
    padded = np.pad(power, np.c_[guards + trains, guards + trains], constant_values=np.nan)
    cells = sliding_window_view(padded, ring.shape)[..., ring]
    count = np.count_nonzero(~np.isnan(cells), axis=-1)
    if quantile is None:
        return np.nansum(cells, axis=-1) / np.where(count > 0, count, np.nan)
    # NaN sorts last, so each cell's rank is among its own neighbours.
    rank = np.rint(quantile * np.maximum(count - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(cells, axis=-1), rank[..., None], axis=-1)[..., 0]
