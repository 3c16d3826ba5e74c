"""The analogue-to-digital converter: thermal noise, rounding and clipping, alike for any chunk size."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cuffless.signals import Array

_POOL = 1 << 21


@cache
def _pool() -> Array:
    return np.random.default_rng(0).standard_normal(_POOL, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class Converter:
    """Each sweep or frame takes its noise from its own place in one long table of normal numbers.

    Drawing them afresh would cost more than all the rest of the rendering.
    """

    places: Array  # (rows,), from 0 to 1
    noise_counts: float
    limits: tuple[int, int]

    def digitise(self, rows: Array, start: int) -> None:
        """Turns float32 (rows, ...) into noisy whole counts, in place. The first is row number `start`."""
        flat = rows.reshape(len(rows), -1)
        stretches = sliding_window_view(_pool(), flat.shape[1])
        noise = stretches[(self.places[start : start + len(rows)] * len(stretches)).astype(int)]
        noise *= np.float32(self.noise_counts)
        flat += noise
        np.clip(np.rint(flat, out=flat), *self.limits, out=flat)


def blocks(start: int, stop: int, width: int) -> list[slice]:
    """Runs of rows that are small enough, at `width` numbers a row, to stay in the processor's cache."""
    size = max(1, (1 << 17) // width)
    return [slice(first, min(first + size, stop)) for first in range(start, stop, size)]
