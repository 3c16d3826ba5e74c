"""Multiplies stored chirps by a matrix. Sorting its rows once is cheaper than sorting every chirp's words."""

import numpy as np

from cuffless.io.radar.ti.lanes import spread
from cuffless.io.radar.ti.words import Layout
from cuffless.signals import Array

MAPPED_WORDS = 1 << 22  # read at a time
_CACHED_WORDS = 1 << 18  # as float32 they stay in the processor's cache; with fewer, BLAS is slower
_CORRECTED_WORDS = 5 << 17  # more of a cascade's, since they are shared out among several products
_ROUNDING = 1e-6


class Product:
    """Whole chirps of words, times `kernel` (samples, bins), as complex64 (chirps, receivers, bins)."""

    def __init__(self, layout: Layout, kernel: Array) -> None:
        self._layout, self._bins = layout, kernel.shape[1]
        order = layout.order.reshape(layout.receivers, -1)
        self._lanes = list(layout.filled[: layout.receivers])
        # Four lanes take turns word by word or, reordered, pair by pair. Two carry a receiver at a time.
        places = order[0]
        if layout.lanes == 4:
            places = places // 8 * 2 + places % 2 if layout.reordered else places // 4
        # With an odd count of samples, a group of words holds parts of two receivers.
        self._sort = layout.lanes == 2 and places.max() >= len(places)
        self._rows = _real_rows(kernel, layout)
        if not self._sort:
            self._rows = self._rows[np.argsort(places)]
        self._room = _room(max(1, _CACHED_WORDS // layout.chirp_words), layout.chirp_words)

    def __call__(self, words: Array) -> Array:
        layout, length = self._layout, len(self._rows)
        chirps = words.reshape(-1, layout.chirp_words)
        size = len(self._room)
        made = np.empty((len(chirps), layout.chirp_words // length, 2 * self._bins), np.float32)
        for start in range(0, len(chirps), size):
            some, out = chirps[start : start + size], made[start : start + size]
            if self._sort:
                some = some[:, layout.order]
            room = self._room[: len(some)]
            lines = room.reshape(-1, length)
            if layout.lanes == 2:
                room[:] = some if layout.bits == 16 else some * np.int16(layout.scale)
            else:
                spread(some, layout, np.arange(len(lines)).reshape(-1, 4), lines)
            np.matmul(lines, self._rows, out=out.reshape(-1, 2 * self._bins))
        products = made.view(np.complex64)
        return products if products.shape[1] == layout.receivers else products[:, self._lanes]


class CorrectedProduct:
    """`Product` for a cascade, whose sweeps are first multiplied by `factors` (chirps, chips, 4, samples)."""

    def __init__(self, layout: Layout, kernel: Array, factors: Array) -> None:
        self._layout = layout
        # A calibration is a phase and a delay, and delays come in whole bins, so few matrices serve all.
        self._phases = factors[..., :1].repeat(kernel.shape[1], axis=-1)  # broadcasting is slower
        ramps = (factors * (1 / factors[..., :1])).reshape(-1, layout.samples)
        delays, left = np.empty(len(ramps), int), np.arange(len(ramps))
        self._rows: list[Array] = []  # by delay
        while len(left):
            ramp = ramps[left[0]]
            alike = ~(np.abs(ramps[left] - ramp).max(axis=1) > _ROUNDING)
            delays[left[alike]], left = len(self._rows), left[~alike]
            rows = _real_rows(ramp[:, None] * kernel, layout)
            self._rows.append(rows[np.arange(len(rows)) ^ layout.q_first])
        self._delays = delays.reshape(factors.shape[:-1])
        width = len(factors) * layout.chirp_words
        self._room = _room(max(1, _CORRECTED_WORDS // width), width)

    def __call__(self, chip: int, words: Array, out: Array) -> None:
        """Fills `out`, which is complex64 (sweeps, chirps, 4, bins), from one chip's sweeps."""
        delays = self._delays[:, chip]
        ranks = delays.argsort(axis=None).argsort().reshape(delays.shape)
        edges = [0, *np.bincount(delays.ravel()).cumsum().tolist()]
        size = len(self._room)
        for start in range(0, len(words), size):
            count = len(some := words[start : start + size])
            # The lines of one delay are put together, for one product.
            places = ranks * count + np.arange(count)[:, None, None]
            lines = self._room[:count].reshape(places.size, -1)
            spread(some.reshape(-1, self._layout.chirp_words), self._layout, places.reshape(-1, 4), lines)
            made = np.empty((places.size, out.shape[-1]), np.complex64)
            for rows, low, high in zip(self._rows, edges, edges[1:], strict=False):
                own = slice(low * count, high * count)
                np.matmul(lines[own], rows, out=made[own].view(np.float32))
            np.multiply(made.take(places, axis=0), self._phases[:, chip], out=out[start : start + size])


def _room(rows: int, width: int) -> Array:
    """Float32 that starts with a line of the processor's cache, since writes across two are slow."""
    spare = np.empty(rows * width + 16, np.float32)
    return spare[-spare.ctypes.data % 64 // 4 :][: rows * width].reshape(rows, width)


def _real_rows(kernel: Array, layout: Layout) -> Array:
    """(..., values of a chirp, bins × re and im), for words that are times `layout.scale`."""
    if layout.is_complex:  # I counts once and Q counts j times
        shape = (*kernel.shape[:-2], 2 * layout.samples, kernel.shape[-1])
        kernel = np.stack([kernel, 1j * kernel], axis=-2).reshape(shape)
    return np.ascontiguousarray(kernel / layout.scale, np.complex64).view(np.float32)
