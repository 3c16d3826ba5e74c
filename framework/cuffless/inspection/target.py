"""Finds what moves in front of a radar, however much more the furniture reflects."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, signal

from cuffless.dsp._slow_time import SlowTime
from cuffless.dsp.demodulation import circle_centre, displacement_um
from cuffless.dsp.filters import fill_gaps
from cuffless.dsp.pulses import peak_offsets
from cuffless.dsp.ranging import range_transform
from cuffless.signals import Array, Baseband, RadarCapture, Waveform

_SURVEY_HZ = 25.0
_SURVEY_CHANNELS = 16
_SURVEY_BINS = 512
_MOTION_HZ = 250.0  # breathing turns a 77 GHz echo by up to 20 times a second
_DRIFT_S = 6.0
_FEWEST_SAMPLES = 16
_ABOVE_FLOOR = 4.0
_SMOOTH = 0.3  # the correlation of neighbouring samples, which is 0 for noise
_LEAKAGE_BINS = 3
_REFLECTORS_WITHIN_DB = 15.0
_REFLECTOR_PROMINENCE_DB = 6.0
_SHORT_ARC = 0.3


@dataclass(frozen=True, eq=False)
class Survey:
    """The power (bins,) of what is still and of what moves, and the moving target's bin, NaN without one."""

    still_db: Array
    moving_db: Array
    target_bin: float

    def reflector_bins(self) -> Array:
        """The strongest still echoes beyond the leakage from transmitter to receiver."""
        peaks = signal.find_peaks(self.still_db, prominence=_REFLECTOR_PROMINENCE_DB)[0]
        peaks = peaks[(peaks >= _LEAKAGE_BINS) & (self.still_db[peaks] > self.moving_db[peaks])]
        peaks = peaks[
            self.still_db[peaks] > self.still_db[peaks].max(initial=-np.inf) - _REFLECTORS_WITHIN_DB
        ]
        peaks = np.sort(peaks[np.argsort(-self.still_db[peaks])[:5]])
        return peaks + peak_offsets(self.still_db, peaks)


def survey(capture: RadarCapture) -> Survey:
    settings = capture.settings
    some = slice(None, None, -(-settings.channels // _SURVEY_CHANNELS))
    narrow = RadarCapture(
        replace(settings, positions_m=settings.positions_m[some]),
        capture.times_s,
        lambda start, stop: capture.read(start, stop)[:, some],
    )
    baseband = _at_most(narrow, np.arange(min(len(settings.ranges_m), _SURVEY_BINS)), _SURVEY_HZ)
    z = fill_gaps(baseband.values)
    # Leakage and walls drift as the radar warms up.
    moving = z - ndimage.uniform_filter1d(z, max(2, round(_DRIFT_S * baseband.rate_hz)), axis=0)
    still, power = np.mean(np.abs(z.mean(axis=0)) ** 2, axis=1), np.mean(np.abs(moving) ** 2, axis=(0, 2))
    still_db, moving_db = (10 * np.log10(np.maximum(values, 1e-9)) for values in (still, power))
    if len(z) < _FEWEST_SAMPLES:
        return Survey(still_db, moving_db, np.nan)
    # A body moves slowly or far, unlike a rattle or the oscillator's noise on a strong echo.
    smooth = np.mean(moving[1:] * moving[:-1].conj(), axis=(0, 2)).real
    alive = (smooth > max(_SMOOTH, 3 / np.sqrt(len(z))) * power) | (power > still / 4)
    alive &= power > max(_ABOVE_FLOOR * np.quantile(power, 0.25), 1e-9 * still.max())
    alive[0] = False
    if not alive.any():
        return Survey(still_db, moving_db, np.nan)
    best = np.argmax(np.where(alive, power, 0), keepdims=True)
    return Survey(still_db, moving_db, float((best + peak_offsets(moving_db, best))[0]))


def target_motion(capture: RadarCapture, target_bin: float) -> Waveform:
    """Displacement in µm, away from the radar, of the strongest mover at a range."""
    baseband = _at_most(capture, np.array([target_bin]), _MOTION_HZ)
    z = baseband.values[:, 0].astype(complex)
    known = np.isfinite(z).all(axis=1)
    if known.sum() < _FEWEST_SAMPLES:
        return Waveform(np.full(len(z), np.nan), baseband.rate_hz, baseband.start_s, unit="um")
    # The principal component points the array at the mover without knowing where the antennas are.
    centred = z[known] - z[known].mean(axis=0)
    echo = z @ np.linalg.eigh(centred.conj().T @ centred)[1][:, -1]
    values = displacement_um(echo - _centre(echo[known]), baseband.carrier_hz)
    # How far the target went during a gap is unknown, so each stretch is centred by itself.
    stretches = ndimage.label(known)[0]
    values[known] -= ndimage.mean(values, stretches, np.arange(1, stretches.max() + 1))[stretches[known] - 1]
    return Waveform(values, baseband.rate_hz, baseband.start_s, unit="um")


def _centre(echo: Array) -> complex:
    """The point that the echo turns about, which still reflectors at its range move off the origin."""
    centre, mean = complex(circle_centre(echo, max_error=0.1)), echo.mean()
    if np.isfinite(centre):
        return centre
    if np.std(echo) > _SHORT_ARC * abs(mean):
        return 0j
    # A short arc hides its centre. One square to the arc keeps the motion's shape, if not its size.
    normal = 1j * np.exp(0.5j * np.angle(np.sum((echo - mean) ** 2)))
    return complex(mean - normal * np.copysign(abs(mean), (mean / normal).real))


def _at_most(capture: RadarCapture, bins: Array, rate_hz: float) -> Baseband:
    """At the capture's own rate if that is lower."""
    own_hz = SlowTime(capture.times_s, None).rate_hz
    return range_transform(capture, bins, rate_hz if own_hz > rate_hz else None)
