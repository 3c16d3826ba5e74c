"""Multiplies stored chirps by a matrix. Sorting its rows once is cheaper than sorting every chirp's words."""

import math

import numpy as np

from cuffless.io.radar.ti.words import Layout
from cuffless.signals import Array

MAPPED_WORDS = 1 << 22  # read at a time
_TURNED_CHIRPS = 16  # transposed at a time; more would compete for the same places in the cache
_CACHED_WORDS = 1 << 18  # as float32 they stay in the processor's cache; with fewer, BLAS is slower
_SORTED_WORDS = 1 << 19  # of a cascade, at a time; more would leave the processor's cache
_ROUNDING = 1e-6


class Product:
    """Whole chirps of words, times `kernel` (samples, bins), as complex64 (chirps, receivers, bins)."""

    def __init__(self, layout: Layout, kernel: Array) -> None:
        self._layout, self._bins = layout, kernel.shape[1]
        order = layout.order.reshape(layout.receivers, -1)
        self._lanes = list(layout.filled[: layout.receivers])
        # Four lanes take turns word by word or, reordered, pair by pair. Two carry a receiver at a time.
        self._pairs = layout.lanes == 4 and layout.reordered
        places = order[0]
        if layout.lanes == 4:
            places = places // 8 * 2 + places % 2 if self._pairs else places // 4
        # With an odd count of samples, a group of words holds parts of two receivers.
        self._sort = layout.lanes == 2 and places.max() >= len(places)
        self._rows = _real_rows(kernel, layout)
        if not self._sort:
            self._rows = self._rows[np.argsort(places)]

    def __call__(self, words: Array) -> Array:
        layout, length = self._layout, len(self._rows)
        chirps = words.reshape(-1, layout.chirp_words)
        size = max(1, _CACHED_WORDS // layout.chirp_words // _TURNED_CHIRPS) * _TURNED_CHIRPS
        made = np.empty((len(chirps), layout.chirp_words // length, 2 * self._bins), np.float32)
        for start in range(0, len(chirps), size):
            some, out = chirps[start : start + size], made[start : start + size]
            if self._sort:
                some = some[:, layout.order]
            if layout.lanes == 2:
                lines = _scaled(some, layout).reshape(-1, length)
            elif self._pairs:
                lines = _scaled(_by_lane(some), layout).reshape(-1, length)
            else:
                # BLAS takes a transposed matrix as it is, so the four lanes can move together.
                fours = some.view(np.int64).reshape(-1, math.gcd(len(some), _TURNED_CHIRPS), length)
                lines = _scaled(np.ascontiguousarray(fours.swapaxes(1, 2)).view("<i2"), layout).swapaxes(1, 2)
            np.matmul(lines, self._rows, out=out.reshape(*lines.shape[:-1], -1))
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

    def __call__(self, chip: int, words: Array, out: Array) -> None:
        """Fills `out`, which is complex64 (sweeps, chirps, 4, bins), from one chip's sweeps."""
        delays = self._delays[:, chip]
        ranks = delays.argsort(axis=None).argsort().reshape(delays.shape)
        edges = [0, *np.bincount(delays.ravel()).cumsum().tolist()]
        pairs = words.view(np.int32).reshape(len(words), len(delays), -1, 4).swapaxes(2, 3)
        size = -(-_SORTED_WORDS // words.shape[1])
        for start in range(0, len(words), size):
            count = len(some := pairs[start : start + size])
            # The lines of one delay are put together for one product. They are read in the file's order,
            # which the processor fetches ahead; channel by channel it cannot.
            places = ranks * count + np.arange(count)[:, None, None]
            lines = np.empty((places.size, self._layout.samples), np.int32)
            lines[places] = some
            made = np.empty((places.size, out.shape[-1]), np.complex64)
            for rows, low, high in zip(self._rows, edges, edges[1:], strict=False):
                own = slice(low * count, high * count)
                np.matmul(_scaled(lines[own].view("<i2"), self._layout), rows, out=made[own].view(np.float32))
            np.multiply(made.take(places, axis=0), self._phases[:, chip], out=out[start : start + size])


def _real_rows(kernel: Array, layout: Layout) -> Array:
    """(..., values of a chirp, bins × re and im), for words as `_scaled` gives them."""
    if layout.is_complex:  # I counts once and Q counts j times
        shape = (*kernel.shape[:-2], 2 * layout.samples, kernel.shape[-1])
        kernel = np.stack([kernel, 1j * kernel], axis=-2).reshape(shape)
    return np.ascontiguousarray(kernel / (1 << 16 - layout.bits), np.complex64).view(np.float32)


def _scaled(words: Array, layout: Layout) -> Array:
    """As float32, with the sign moved up to the 16th bit. The kernel undoes that scale."""
    return (words if layout.bits == 16 else words * np.int16(1 << 16 - layout.bits)).astype(np.float32)


def _by_lane(chirps: Array) -> Array:
    """(chirps, 4, words) from (chirps, words) in which four lanes take turns with a pair of words each."""
    pairs = chirps.view(np.int32).reshape(len(chirps), -1, 4)
    return np.ascontiguousarray(pairs.swapaxes(1, 2)).view("<i2")
