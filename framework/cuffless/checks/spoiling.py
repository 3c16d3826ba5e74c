"""Signals with nothing in them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cuffless.signals import Array, Baseband, RadarCapture, Sensors, UltrasoundCapture, Waveform

FAULTS = ("flat", "short", "NaN")
_SHORT_S = 0.2


def spoiled(signal: Any, fault: str) -> Any:
    if isinstance(signal, Sensors):
        return Sensors({name: spoiled(part, fault) for name, part in signal.items()})
    if isinstance(signal, Waveform | Baseband):
        if fault == "short":
            return signal.between(signal.start_s, signal.start_s + _SHORT_S)
        return replace(signal, values=_filled(signal.values, signal.values[:1], fault))
    if fault != "short":
        return replace(signal, read=_reading(signal.read, fault))
    count = max(2, round(_SHORT_S * signal.rate_hz))
    if isinstance(signal, UltrasoundCapture):
        return replace(signal, frames=count)
    assert isinstance(signal, RadarCapture)
    return replace(signal, times_s=signal.times_s[:count])


def _filled(like: Array, first: Array, fault: str) -> Array:
    return np.broadcast_to(first * (np.nan if fault == "NaN" else 1), like.shape).copy()


def _reading(read: Callable[[int, int], Array], fault: str) -> Callable[[int, int], Array]:
    first = read(0, 1)
    return lambda start, stop: _filled(np.empty((stop - start, *first.shape[1:]), dtype=bool), first, fault)
