"""The fixed filters: what the networks are fed, and the FIR filter that translation is measured against."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from cuffless.dsp.filters import bandpass, fill_gaps, resample, second_derivative, standardise
from cuffless.plugin import Abstain, InputError
from cuffless.signals import Array, Waveform

_PULSE_BAND_HZ = (0.5, 10.0)
_SHORTEST_S = 1.5
_LOWEST_RATE_HZ = 25.0
_FIR_SPAN_S = 4.0  # two periods of the band's lower edge
_DERIVATIVE_RATE_HZ = 100.0  # the differentiator's band scales with the rate, so it runs at the paper's
_BURST_LIMIT = 3.0
_TYPICAL_PEAK = 0.9  # quantile of the absolute value


@dataclass(frozen=True, eq=False)
class FirPulse(Waveform):
    """A pulse from the FIR filter, where the paper would have the translation filter's."""


def check_rate(rate_hz: float) -> None:
    if not _LOWEST_RATE_HZ <= rate_hz <= 1000:
        raise InputError(f"mmrbp.rate_hz is {rate_hz:g}, but must be from {_LOWEST_RATE_HZ:g} to 1000.")


def at_rate(pulse: Waveform, rate_hz: float) -> Waveform:
    """(time,) at this rate, with parallel lines averaged. Abstains on a short, flat or lost signal."""
    values = np.asarray(pulse.values, dtype=float)
    if values.ndim > 1:
        values = np.ma.masked_invalid(values).mean(axis=1).filled(np.nan)
    known = values[np.isfinite(values)]
    if len(known) < _SHORTEST_S * pulse.rate_hz:
        raise Abstain("the pulse is too short")
    if not standardise(known).any():
        raise Abstain("the pulse is flat")
    return Waveform(resample(values, pulse.rate_hz, rate_hz), rate_hz, pulse.start_s, pulse.site)


def contact_pulse(pulse: Waveform, rate_hz: float) -> Waveform:
    """(time,) through the second-order Butterworth band-pass that the paper gives PPG, scaled."""
    pulse = at_rate(pulse, rate_hz)
    values = bandpass(pulse.values, rate_hz, *_PULSE_BAND_HZ, order=2)
    return Waveform(_scaled(values), rate_hz, pulse.start_s, pulse.site)


def fir_pulse(motion: Waveform, rate_hz: float) -> FirPulse:
    """(time,) through a linear-phase FIR band-pass with its delay taken out, scaled."""
    motion = at_rate(motion, rate_hz)
    reach = round(_FIR_SPAN_S * rate_hz / 2)
    taps = signal.firwin(2 * reach + 1, _PULSE_BAND_HZ, pass_zero=False, fs=rate_hz)
    padded = np.pad(fill_gaps(standardise(motion.values)), reach, mode="reflect")
    values = np.where(np.isfinite(motion.values), signal.fftconvolve(padded, taps, mode="valid"), np.nan)
    return FirPulse(_scaled(values), rate_hz, motion.start_s, motion.site)


def acceleration(motion: Waveform, rate_hz: float) -> Waveform:
    """The paper's phase difference signal (time,): the second derivative, scaled."""
    motion = at_rate(motion, _DERIVATIVE_RATE_HZ)
    values = resample(second_derivative(motion.values, motion.rate_hz), motion.rate_hz, rate_hz)
    return Waveform(_scaled(values), rate_hz, motion.start_s, motion.site)


def _scaled(x: Array) -> Array:
    """In units of a typical beat's peak, with bursts of motion cut down to a few of those."""
    size = np.abs(x[np.isfinite(x)])
    peak = np.quantile(size, _TYPICAL_PEAK) if len(size) else 0
    if not peak > 0:
        raise Abstain("the pulse is flat")
    return np.clip(x / peak, -_BURST_LIMIT, _BURST_LIMIT).astype(np.float32)
