"""Breathing and heart rate from the motion of the body's surface."""

import math

import numpy as np
from scipy import fft, ndimage, signal

from cuffless.dsp.filters import bandpass, fill_gaps, resample
from cuffless.dsp.pulses import peak_offsets
from cuffless.signals import Array, Waveform

_BREATHING_HZ = (0.1, 0.67)
_FEWEST_BREATHS = 2.0
_BREATHING_SHARE = 0.5  # of the power between 0.05 and 3 Hz that must lie in the breathing peak

_HEART_HZ = (0.67, 3.0)
_HARMONICS_HZ = (0.7, 8.0)
_WORKING_HZ = 50.0
_LOWEST_RATE_HZ = 6.0
_SHORTEST_S = 5.0
_WINDOW_S = 8.0
_LEVELLING_S = 2.0
_FLOOR_HZ = 1.2  # the width of the running median that lines must rise above
_FAINTEST = 0.05  # of the highest line; what lies far below counts for nothing
_SECOND_PERIOD = 0.6  # the weight of the repeat after next
_FIRST_PEAK_SHARE = 0.7
_CHANCE = 1.7  # over the square root of the seconds analysed: noise seldom scores more
_LINE = 3.0  # times the floor
_ROUGH = 0.15  # how far the period of the repeats may be from that of the lines
_FAINTEST_ODD = 0.25  # of the second harmonic
_LONE_LINE = 8.0
_FINE_WINDOW_S = 24.0


def breathing_per_min(motion: Waveform) -> float:
    """The rate of the slow swing that dominates (time,) displacement, from 6 to 40; NaN if none does."""
    if np.isfinite(motion.values).sum() < max(8, _SHORTEST_S * motion.rate_hz):
        return math.nan
    hz, power = _periodogram(motion)
    lowest_hz = max(_BREATHING_HZ[0], _FEWEST_BREATHS / motion.duration_s)
    peaks = signal.find_peaks(power)[0]
    peaks = peaks[(hz[peaks] >= lowest_hz) & (hz[peaks] <= _BREATHING_HZ[1])]
    if not len(peaks):
        return math.nan
    best_hz = hz[peaks[power[peaks].argmax()]]
    near = np.abs(hz - best_hz) < max(0.25 * best_hz, 1 / motion.duration_s)
    dominant = power[near].sum() > _BREATHING_SHARE * power[(hz > 0.05) & (hz < _HEART_HZ[1])].sum()
    return 60 * float(best_hz) if dominant else math.nan


def heart_per_min(motion: Waveform) -> float:
    """The rate at which (time,) displacement repeats, from 40 to 180; NaN if nothing stands out from chance.

    The spectrum's highest line is often a harmonic of the heart or of breathing. So this looks for the
    shortest period that explains the whole series of lines, weak ones included, as a cepstrum does.
    """
    known_s = np.isfinite(motion.values).sum() / motion.rate_hz
    if known_s < _SHORTEST_S or motion.rate_hz < _LOWEST_RATE_HZ:
        return math.nan
    acceleration = _levelled_acceleration(motion)
    if not acceleration.any():
        return math.nan
    lines = _Lines(acceleration, motion)
    found_hz = _repeat_hz(acceleration, known_s)
    found_hz = lines.lone_hz() if math.isnan(found_hz) else lines.settle(found_hz)
    if lines.has_odd(found_hz / 2) and found_hz / 2 >= _HEART_HZ[0]:
        return 30 * found_hz
    if lines.has_only_even(found_hz) and 2 * found_hz <= _HEART_HZ[1]:
        return 120 * found_hz
    return 60 * found_hz


def _periodogram(motion: Waveform) -> tuple[Array, Array]:
    x = fill_gaps(motion.values)
    return signal.periodogram(x, motion.rate_hz, "hann", fft.next_fast_len(16 * len(x)), "linear")


def _levelled_acceleration(motion: Waveform) -> Array:
    """(time,) in the heart's band, at one size throughout, so that a fidget counts as little as a beat."""
    x = resample(motion.values, motion.rate_hz, _WORKING_HZ)
    band = bandpass(fill_gaps(x), _WORKING_HZ, *_HARMONICS_HZ)
    # The corners where a gap was bridged are no beats.
    known = ~ndimage.maximum_filter1d(np.isnan(x), round(0.4 * _WORKING_HZ))
    acceleration = np.gradient(np.gradient(band)) * known
    power = ndimage.uniform_filter1d(acceleration**2, round(_LEVELLING_S * _WORKING_HZ))
    return np.where(power > 1e-18, acceleration / np.sqrt(np.maximum(power, 1e-18)), 0)


def _spectrum(x: Array, window_s: float) -> tuple[Array, Array, Array]:
    """Frequencies, magnitudes and the floor between the lines, each (frequencies,)."""
    size = min(len(x), round(window_s * _WORKING_HZ))
    hz, power = signal.welch(x, _WORKING_HZ, ("tukey", 0.5), size, 3 * size // 4, 2 * size)
    magnitude = np.sqrt(power)
    return hz, magnitude, ndimage.median_filter(magnitude, int(_FLOOR_HZ / hz[1]) | 1)


def _repeat_hz(acceleration: Array, known_s: float) -> float:
    """The spacing of the spectrum's lines, or NaN if they are no more regular than noise."""
    hz, magnitude, floor = _spectrum(acceleration, _WINDOW_S)
    faint = _FAINTEST * magnitude.max()
    # Scaled by the bandwidth, noise scores alike whatever its colour.
    bandwidth_hz = np.sum((floor / (floor + faint)) ** 2) * hz[1] + 0.2
    repeats = fft.irfft(np.log((magnitude + faint) / (floor + faint))) * hz[-1] / np.sqrt(bandwidth_hz)
    peaks = signal.find_peaks(repeats)[0]
    peaks = peaks[(peaks >= _WORKING_HZ / _HEART_HZ[1] - 1) & (peaks <= _WORKING_HZ / _HEART_HZ[0] + 1)]
    lags = peaks + peak_offsets(repeats, peaks)
    scores = repeats[peaks] + _SECOND_PERIOD * np.interp(2 * lags, np.arange(len(repeats)), repeats)
    if scores.max(initial=0) < _CHANCE / math.sqrt(min(known_s, 30)):
        return math.nan
    return _WORKING_HZ / float(lags[np.argmax(scores >= _FIRST_PEAK_SHARE * scores.max())])


class _Lines:
    """The peaks that stand out of the acceleration's spectrum, and which of them breathing explains."""

    def __init__(self, acceleration: Array, motion: Waveform) -> None:
        self._grid, magnitude, floor = _spectrum(acceleration, _FINE_WINDOW_S)
        self._excess = (magnitude - floor).clip(0)
        peaks = signal.find_peaks(magnitude, height=np.maximum(_LINE * floor, _FAINTEST * magnitude.max()))[0]
        self._hz = (peaks + peak_offsets(magnitude, peaks)) * self._grid[1]
        self._heights, self._clear = magnitude[peaks], magnitude[peaks] > _LONE_LINE * floor[peaks]
        # The harmonics of breathing fall off, so each follows a larger one.
        breathing_hz, (hz, power) = breathing_per_min(motion) / 60, _periodogram(motion)
        orders = np.rint(self._hz / breathing_hz)
        self._breathed = (np.abs(self._hz - orders * breathing_hz) < 2 * self._grid[1]) & (
            np.interp((orders - 1) * breathing_hz, hz, power) > np.interp(self._hz, hz, power)
        )

    def settle(self, rough_hz: float) -> float:
        """The rate near `rough_hz` whose harmonics gather the most."""
        trials_hz = rough_hz * np.linspace(1 - _ROUGH, 1 + _ROUGH, 151)
        gathered = np.interp(np.outer(trials_hz, np.arange(1, 6)), self._grid, self._excess).sum(axis=1)
        return float(trials_hz[gathered.argmax()])

    def lone_hz(self) -> float:
        """A pulse as smooth as a sine has a single line, and so no spacing."""
        fit = self._clear & ~self._breathed & (self._hz >= _HEART_HZ[0]) & (self._hz <= _HEART_HZ[1])
        return float(self._hz[fit][self._heights[fit].argmax()]) if fit.any() else math.nan

    def has_odd(self, base_hz: float) -> bool:
        """Whether the heart makes a line at `base_hz`, beside the one at twice that."""
        # Acceleration makes the second harmonic four times as large as it is in displacement.
        return 4 * self._height(base_hz) > _FAINTEST_ODD * self._height(2 * base_hz)

    def has_only_even(self, base_hz: float) -> bool:
        odd = max(self._height(3 * base_hz), self._height(5 * base_hz))
        return odd < _FAINTEST_ODD * self._height(2 * base_hz) and not self.has_odd(base_hz)

    def _height(self, at_hz: float) -> float:
        near = np.abs(self._hz - at_hz) <= 0.01 * at_hz + self._grid[1] / 2
        return float(self._heights[near & ~self._breathed].max(initial=0))
