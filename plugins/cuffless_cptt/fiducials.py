"""The upstroke, the systolic foot and the start of isovolumic contraction (SIC) in each beat."""

from dataclasses import dataclass

import numpy as np

from cuffless.dsp.filters import highpass, lowpass, resample
from cuffless.dsp.pulses import peak_offsets
from cuffless.signals import Array, Waveform

LOWPASS_HZ = 40.0

_RATE_HZ = 500.0  # the paper's; its filters and 200 µs resolution assume it
_DERIVATIVE_HZ = 80.0
_UPSTROKE_FROM_S = 0.05  # after the R-peak
_FOOT_WITHIN_S = 0.12  # before the upstroke
_SIC_WITHIN_S = 0.08  # before the foot
_QUIET_S = 0.15  # before the R-peak: late diastole, where a ripple in the second derivative is noise
_NOISE_ABOVE_HZ = 10.0
_SYSTOLE_S = 0.35
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Fiducials:
    """Per beat and line, with NaN where not found: times in seconds, levels in the waveform's unit."""

    foot_s: Array
    sic_s: Array
    diastolic: Array
    systolic: Array


def smoothed(pulse: Waveform, lowpass_hz: float) -> tuple[Waveform, Array]:
    """The low-passed pulse (time, lines) at 500 Hz, and its second derivative per second squared.

    A first-order high-pass run both ways is, well below its corner, minus a second derivative with no delay.
    """
    values = np.asarray(pulse.values, dtype=float)
    values = resample(values if values.ndim > 1 else values[:, None], pulse.rate_hz, _RATE_HZ)
    smooth = lowpass(values, _RATE_HZ, lowpass_hz, order=2)
    corner = 2 * _RATE_HZ * np.tan(np.pi * _DERIVATIVE_HZ / _RATE_HZ)
    curvature = -(corner**2) * highpass(smooth, _RATE_HZ, _DERIVATIVE_HZ, order=1)
    return Waveform(smooth, _RATE_HZ, pulse.start_s, pulse.site, pulse.unit), curvature


def find_fiducials(
    pulse: Waveform,
    r_s: Array,
    latest_s: float,
    lowpass_hz: float,
    sic_share: float = 0.0,
    sic_snr: float = 0.0,
) -> Fiducials:
    """The fiducials after each R-peak, for feet up to `latest_s` after it.

    The SIC is the last maximum of the second derivative before the foot that stands out: by `sic_share` of
    the foot's own maximum, and by `sic_snr` times the noise of late diastole.
    """
    smooth, curvature = smoothed(pulse, lowpass_hz)
    ripple = np.abs(highpass(curvature, _RATE_HZ, _NOISE_ABOVE_HZ, order=2))
    found = np.full((4, len(r_s), smooth.values.shape[1]), np.nan)
    gates = np.rint((r_s - pulse.start_s) * _RATE_HZ).astype(int)
    earliest, latest, quiet = (
        _samples(time_s) for time_s in (_UPSTROKE_FROM_S, latest_s + _FOOT_WITHIN_S, _QUIET_S)
    )
    ends = np.minimum(gates + latest, np.append(gates[1:] + earliest, len(curvature)))
    for beat, (gate, end) in enumerate(zip(gates, ends, strict=True)):
        start = gate - quiet
        if start < 0 or min(end, len(curvature)) < gate + 2 * earliest:
            continue
        span = slice(start, end + _samples(_SYSTOLE_S))
        floor = sic_snr * _MAD_TO_SD * np.median(ripple[start:gate], axis=0)
        found[:, beat] = _beat(smooth.values[span], curvature[span], end - start, sic_share, floor)
        found[:2, beat] = pulse.start_s + (start + found[:2, beat]) / _RATE_HZ
    return Fiducials(*found)


def _beat(smooth: Array, curvature: Array, end: int, sic_share: float, floor: Array) -> Array:
    """(4, lines): foot and SIC as sample numbers, and the two levels, from one beat's (time, lines)."""
    time, line = np.arange(len(smooth))[:, None], np.arange(smooth.shape[1])
    quiet, first = _samples(_QUIET_S), _samples(_QUIET_S + _UPSTROKE_FROM_S)
    slope = np.gradient(smooth, axis=0)
    upstroke = _highest(slope, (time >= first) & (time < end))
    is_peak = np.zeros(smooth.shape, bool)
    is_peak[1:-1] = (curvature[1:-1] > curvature[:-2]) & (curvature[1:-1] >= curvature[2:])
    foot = _highest(curvature, is_peak & (time < upstroke) & (time >= upstroke - _samples(_FOOT_WITHIN_S)))
    whole = (foot > 0) & (upstroke > first) & (upstroke < min(end, len(smooth)) - 1)
    whole &= (np.isfinite(smooth) | (time > upstroke + 1)).all(axis=0)
    # Rounding leaves ripples on a flat line.
    whole &= slope[upstroke, line] > 1e-9 * np.abs(smooth[upstroke, line])

    threshold = np.maximum(sic_share * curvature[foot, line], floor)
    # Without a dip between it and the foot, a maximum is only a ripple on the foot's flank.
    dip = np.minimum.accumulate(np.where(time < foot, curvature, np.inf)[::-1])[::-1]
    stands_out = is_peak & (curvature > threshold) & (curvature - dip > threshold / 2)
    sic = _highest(time + 0 * smooth, stands_out & (time >= foot - _samples(_SIC_WITHIN_S)))

    peaks = np.array([foot, sic])
    places = np.where(peaks > 0, peaks + peak_offsets(curvature, peaks), np.nan)
    diastolic = np.where((time >= quiet) & (time <= upstroke), smooth, np.inf).min(axis=0)
    systolic = np.where((time >= upstroke) & (time < upstroke + _samples(_SYSTOLE_S)), smooth, -np.inf).max(0)
    return np.where(whole, np.vstack([places, diastolic, systolic]), np.nan)


def _highest(values: Array, allowed: Array) -> Array:
    """Per line, the time of the largest allowed value; 0 if there is none."""
    return np.where(allowed & np.isfinite(values), values, -np.inf).argmax(axis=0)


def _samples(time_s: float) -> int:
    return round(time_s * _RATE_HZ)
