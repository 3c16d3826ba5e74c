"""Takes four lanes apart. They take turns word by word or, reordered, pair by pair."""

from functools import cache
from types import ModuleType

import numpy as np

from cuffless.io.radar.ti.words import Layout
from cuffless.signals import Array


def spread(chirps: Array, layout: Layout, places: Array, lines: Array) -> None:
    """Writes each lane of the int16 (chirps, words), times `layout.scale`, into a line of its own.

    `lines` is float32 (4 × chirps, a lane's words), and `places` (chirps, 4) says which.
    """
    scale = np.int16(layout.scale)
    if loops := _loops():
        loop, unit = (loops.spread_pairs, np.int32) if layout.reordered else (loops.spread_words, np.int64)
        loop(np.require(chirps.view(unit), requirements=("C", "A")), scale, places, lines)
    else:
        turns = chirps.reshape(len(chirps), -1, 4, 1 + layout.reordered)
        lines[places] = turns.swapaxes(1, 2).reshape(*places.shape, -1) * scale


@cache
def _loops() -> ModuleType | None:
    try:
        from cuffless.io.radar.ti import lane_loops
    except ImportError:  # numba refuses to start beside a NumPy that is newer than it
        return None
    return lane_loops
