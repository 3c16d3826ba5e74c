"""Puts sweeps on a uniform clock as they stream past, holding only a block at a time."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse, special

from cuffless.signals import Array

_BREAK = 1.5  # a step this many times the usual one ends a burst, or is a gap
_ON_GRID = 1e-3  # of a step: nearer than this, a sweep is taken as it is
_LOBES = 6  # half the length of the resampling filter, in samples of the slower clock
_CUTOFF = 0.45  # of the slower rate; flat to 0.3, and 50 dB down from 0.6
_KAISER_BETA = 5.0
_BLOCK_VALUES = 1 << 18


class SlowTime:
    """The clock for sweeps at `times_s`: `count` samples at `rate_hz` from `start_s`.

    Up to three steps lead there, each skipped where it would change nothing: average short bursts,
    interpolate onto an even grid, and change the rate.
    """

    def __init__(self, times_s: Array, rate_hz: float | None) -> None:
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise ValueError(f"rate_hz must be positive, not {rate_hz}")
        self._edges = None
        self._times_s = np.asarray(times_s, dtype=float)
        self._even, self._ratio = True, 1.0
        self.count, self.rate_hz = len(times_s), rate_hz or 1.0
        if self.count > 1:
            self._plan(rate_hz)
        self.start_s = float(self._times_s[0]) if self.count else 0.0

    def _plan(self, rate_hz: float | None) -> None:
        times_s, pause_s, own_rate_hz = self._times_s, 0.0, None
        edges = _burst_edges(times_s)
        if edges is not None:
            period_s = _usual(np.diff(times_s[edges[:-1]]))
            pause_s = _usual(times_s[edges[1:-1]] - times_s[edges[1:-1] - 1])
            if period_s < 2 * pause_s:
                self._edges, pause_s = edges, 0.0  # type: ignore[assignment]
                self._times_s = times_s = np.add.reduceat(times_s, edges[:-1]) / np.diff(edges)
            else:
                own_rate_hz = math.floor(period_s / pause_s + _ON_GRID) / period_s
        self._step_s = _usual(np.diff(times_s))
        self._longest_s = _BREAK * max(self._step_s, pause_s)
        places = (times_s - times_s[0]) / self._step_s
        self._even = bool(np.abs(places - np.arange(len(places))).max() < _ON_GRID)
        self._grid_count = math.floor(places[-1] + _ON_GRID) + 1
        self.rate_hz = rate_hz or float(f"{own_rate_hz or 1 / self._step_s:.12g}")
        ratio = 1 / (self._step_s * self.rate_hz)
        self._ratio = 1.0 if abs(ratio - 1) * self._grid_count < _ON_GRID else ratio
        self.count = math.ceil(self._grid_count / self._ratio - _ON_GRID)

    def resample(self, blocks: Iterator[Array]) -> Iterator[Array]:
        """Blocks of (sweeps, ...) become blocks of (samples, ...); both are complex64."""
        if self._edges is not None:
            blocks = _burst_means(blocks, self._edges)
        if not self._even:
            blocks = _on_grid(blocks, self._times_s, self._step_s, self._longest_s)
        if self._ratio != 1:
            blocks = _at_rate(blocks, self._grid_count, self._ratio, self.count)
        return blocks


def _usual(steps: Array) -> float:
    """The mean of the steps near the median: exact for a steady clock, and blind to gaps."""
    middle = np.quantile(steps, 0.5, method="lower")
    return float(steps[np.abs(steps - middle) <= 0.1 * middle].mean())


def _burst_edges(times_s: Array) -> Array | None:
    """Where each burst starts, and the last one ends; None unless the breaks come regularly."""
    steps = np.diff(times_s)
    breaks = np.flatnonzero(steps > _BREAK * np.quantile(steps, 0.25, method="lower")) + 1
    edges = np.concatenate([[0], breaks, [len(times_s)]])
    lengths = np.diff(edges)
    usual = np.quantile(lengths, 0.5, method="lower")
    return edges if len(lengths) > 2 and usual > 1 and np.mean(lengths == usual) > 0.6 else None


def _joined(held: Array | None, block: Array) -> Array:
    return block if held is None or not len(held) else np.concatenate([held, block])


def _burst_means(blocks: Iterator[Array], edges: Array) -> Iterator[Array]:
    """A burst that lost more than half its sweeps is NaN."""
    held, burst = None, 0
    for block in blocks:
        held = _joined(held, block)
        whole = int(np.searchsorted(edges, edges[burst] + len(held), side="right")) - 1
        if whole == burst:
            continue
        cuts = edges[burst : whole + 1] - edges[burst]
        sweeps, held, burst = held[: cuts[-1]], held[cuts[-1] :], whole
        lengths = np.diff(cuts).astype(np.float32)[:, None, None]
        means = np.add.reduceat(sweeps, cuts[:-1]) / lengths
        if np.isnan(means).any():
            kept = np.add.reduceat(~np.isnan(sweeps), cuts[:-1], dtype=np.float32)
            sums = np.add.reduceat(np.nan_to_num(sweeps), cuts[:-1])
            means = np.where(2 * kept > lengths, sums / np.maximum(kept, 1), np.nan)
        yield means


def _on_grid(blocks: Iterator[Array], times_s: Array, step_s: float, longest_s: float) -> Iterator[Array]:
    """Linear interpolation, with NaN between sweeps that are more than `longest_s` apart."""
    held, seen, done = None, 0, 0
    for block in blocks:
        held, seen = _joined(held, block), seen + len(block)
        places = (times_s[seen - len(held) : seen] - times_s[0]) / step_s
        end = math.floor(places[-1] + _ON_GRID) + 1
        for grid in _batches(done, end, held[0].size):
            left = np.searchsorted(places, grid + _ON_GRID, side="right").clip(1) - 1
            right = np.where(grid - places[left] < _ON_GRID, left, np.minimum(left + 1, len(places) - 1))
            span = places[right] - places[left]
            share = np.where(
                span * step_s > longest_s, np.nan, (grid - places[left]) / np.maximum(span, 1e-9)
            )
            yield held[left] + (held[right] - held[left]) * share.astype(np.float32)[:, None, None]
        held, done = held[-1:], end


def _at_rate(blocks: Iterator[Array], length: int, ratio: float, count: int) -> Iterator[Array]:
    """Windowed-sinc resampling to one sample per `ratio` of the `length` given; the end values are held."""
    scale = max(ratio, 1.0)
    reach = math.ceil(_LOBES * scale)
    held, seen, done = None, 0, 0
    for block in blocks:
        held, seen = np.ascontiguousarray(_joined(held, block)), seen + len(block)
        first = seen - len(held)
        end = count if seen == length else max(done, math.floor((seen - 1 - reach) / ratio))
        for samples in _batches(done, end, max(held[0].size, 8 * reach)):
            centres = samples[:, None] * ratio
            taps = np.floor(centres).astype(int) + np.arange(1 - reach, reach + 1)
            columns = (taps.clip(0, length - 1) - first).ravel()
            rows = np.arange(len(samples) + 1) * 2 * reach
            weights = _low_pass((taps - centres) / scale).ravel()
            matrix = sparse.csr_array((weights, columns, rows), shape=(len(samples), len(held)))
            flat = matrix @ held.reshape(len(held), -1).view(np.float32)
            yield flat.view(np.complex64).reshape(len(samples), *held.shape[1:])
        held, done = held[max(0, math.floor(end * ratio) - reach - first) :], end


def _low_pass(offsets: Array) -> Array:
    """(samples, taps) weights that sum to 1, for offsets in samples of the slower clock."""
    inside = np.clip(1 - (offsets / _LOBES) ** 2, 0, None)
    weights = np.sinc(2 * _CUTOFF * offsets) * special.i0(_KAISER_BETA * np.sqrt(inside)) * (inside > 0)
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def _batches(start: int, stop: int, width: int) -> Iterator[Array]:
    size = max(1, _BLOCK_VALUES // max(width, 1))
    return (np.arange(first, min(first + size, stop)) for first in range(start, stop, size))
