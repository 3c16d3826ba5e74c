"""Recordings as tasks get them: references to their signals, and the channels that a stage may read."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cuffless.engine.cache import Cache
from cuffless.engine.tasks import Ref
from cuffless.harness.clips import Span, cut
from cuffless.plugin import Channel
from cuffless.signals import Facts, Reading, Waveform

REFERENCE = "abp"


@dataclass(frozen=True)
class Abstained:
    """Stands in place of a stage's output."""

    reason: str


@dataclass(frozen=True)
class Item:
    """One recording as a task may see it. `aids` pairs each channel with its key.

    A number for `signal` is its part of the `pulses` of the batch that it is in, and text is the signal
    itself. The aids are cut to any `span`.
    """

    signal: Ref | int | str | None
    facts: Facts
    readings: tuple[Reading, ...] = ()
    aids: Mapping[str, tuple[str, Channel]] = field(default_factory=dict)
    span: Span | None = None


@dataclass(frozen=True)
class Batch:
    """Recordings to learn from, by subject. `pulses` is the output of an extractor fitted on the same."""

    subjects: Iterable[Sequence[Item]]
    pulses: Ref | None = None


class LazyChannels(Mapping[str, Any]):
    """Reads a channel when it is asked for. With `readings`, the reference is blanked outside them,
    and when `calibrating` so is every other waveform after the last, since what follows is scored.
    """

    def __init__(
        self, cache: Cache, item: Item, readings: Sequence[Reading] | None, calibrating: bool = False
    ) -> None:
        self._cache, self._channels, self._readings = cache, item.aids, readings
        self._calibrating, self._span = calibrating, item.span

    def __getitem__(self, name: str) -> Any:
        key, channel = self._channels[name]
        signal = self._cache.kept(key)
        if signal is None:
            signal = channel.load()
            if isinstance(signal, Waveform):
                signal = replace(signal, values=signal.values.view())
                signal.values.flags.writeable = False
                self._cache.keep(key, signal, signal.values.nbytes)
        signal = cut(signal, self._span)
        if self._readings is None or not isinstance(signal, Waveform):
            return signal
        if name == REFERENCE:
            spans = [(-math.inf if math.isinf(r.end_s) else r.start_s, r.end_s) for r in self._readings]
        elif self._calibrating and math.isfinite(end_s := self._readings[-1].end_s):
            spans = [(-math.inf, end_s)]
        else:
            return signal
        values = np.full(signal.values.shape, np.nan)
        for first, last in np.searchsorted(signal.times_s, spans):
            values[first:last] = signal.values[first:last]
        return replace(signal, values=values)

    def __contains__(self, name: object) -> bool:
        return name in self._channels

    def __iter__(self) -> Iterator[str]:
        return iter(self._channels)

    def __len__(self) -> int:
        return len(self._channels)
