"""Windows of a pulse, and the pressures they are labelled with."""

from collections.abc import Sequence

import numpy as np

from cuffless.dsp.filters import fill_gaps, standardise
from cuffless.dsp.windows import cut_windows, window_starts
from cuffless.plugin import Example
from cuffless.signals import Array, Reading, Waveform

_HOPS_PER_WINDOW = 5  # 1000 samples, shifted by 200
_MOST_MISSING = 0.1
_FLAT = 0.01  # of the whole recording's spread


def usable_starts(pulse: Waveform, size: int) -> Array:
    """First samples (windows,) of the windows that are neither flat nor broken by gaps."""
    starts = window_starts(len(pulse.values), size, max(1, size // _HOPS_PER_WINDOW))
    missing = cut_windows(np.isnan(pulse.values), starts, size).mean(axis=1)
    spread = cut_windows(fill_gaps(standardise(pulse.values)), starts, size).std(axis=1)
    return starts[(missing <= _MOST_MISSING) & (spread > _FLAT)]


def centres_s(pulse: Waveform, starts: Array, size: int) -> Array:
    return pulse.start_s + (starts + size / 2) / pulse.rate_hz


def normalised_windows(filled: Array, starts: Array, size: int) -> Array:
    """(windows, size) float32 of a signal without gaps, each with mean 0 and standard deviation 1."""
    windows = cut_windows(filled, starts, size).astype(np.float32)
    windows -= windows.mean(axis=1, keepdims=True)
    return windows / windows.std(axis=1, keepdims=True)


def labels(times_s: Array, readings: Sequence[Reading]) -> Array:
    """SBP, DBP and MAP (times, 3) of the reading that each time lies in; NaN outside all of them."""
    pressures = np.full((len(times_s), 3), np.nan, dtype=np.float32)
    for reading in readings:
        pressures[reading.covers(times_s)] = reading.sbp, reading.dbp, (reading.sbp + 2 * reading.dbp) / 3
    return pressures


class LabelledWindows:
    """The windows of many recordings that have a pressure. They overlap, so they are cut only when asked."""

    def __init__(self, examples: Sequence[Example[Waveform]], size: int) -> None:
        signals, starts, targets, offset = [np.empty(0, np.float32)], [np.empty(0, int)], [], 0
        for example in examples:
            pulse = example.signal
            own = usable_starts(pulse, size)
            pressures = labels(centres_s(pulse, own, size), example.readings)
            labelled = np.isfinite(pressures).any(axis=1)
            signals.append(fill_gaps(pulse.values).astype(np.float32))
            starts.append(offset + own[labelled])
            targets += list(pressures[labelled])
            offset += len(pulse.values)
        self._signal, self._starts, self._size = np.concatenate(signals), np.concatenate(starts), size
        self.pressures = np.array(targets, dtype=np.float32).reshape(-1, 3)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, indices: Array) -> Array:
        return normalised_windows(self._signal, self._starts[indices], self._size)
