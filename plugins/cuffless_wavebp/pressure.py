"""What follows from the waveform: SBP, DBP and relative cardiac output (section 7.9.1)."""

from dataclasses import replace
from typing import Self

import numpy as np

from cuffless.dsp.arterial import beat_pressures
from cuffless.dsp.filters import lowpass
from cuffless.plugin import Abstain
from cuffless.signals import Beats, Estimates, Waveform

_SMOOTHING_HZ = 15.0


class WaveformEstimates(Estimates):
    """One estimate per beat of a pressure waveform."""

    @classmethod
    def of(cls, waveform: Waveform, variant: str = "") -> Self:
        # Ripple between samples would raise every maximum and lower every minimum.
        waveform = replace(waveform, values=lowpass(waveform.values, waveform.rate_hz, _SMOOTHING_HZ))
        beats = beat_pressures(waveform)
        if not len(beats):
            raise Abstain("no beat in the estimated waveform")
        return cls(beats.time_s, beats.features["sbp"], beats.features["dbp"], waveform, variant)

    def cardiac_output(self) -> Beats:
        """See `relative_cardiac_output`."""
        assert self.waveform is not None
        return relative_cardiac_output(self.waveform)


def relative_cardiac_output(waveform: Waveform) -> Beats:
    """Cardiac output per beat of a waveform in mmHg, up to a factor that differs between people.

    The features are `liljestrand`, by Liljestrand and Zander's formula, and `impedance`, by Wesseling's
    corrected impedance.
    """
    beats = beat_pressures(waveform)
    sbp, dbp, mean = (beats.features[name] for name in ("sbp", "dbp", "map"))
    start_s = beats.fiducials["start"]
    period_s = beats.fiducials["end"] - start_s
    heart_per_min = 60 / period_s
    end_s = start_s + 0.3 * np.sqrt(period_s)  # of systole
    area = [
        np.sum(waveform.between(start, end).values - low) / waveform.rate_hz
        for start, end, low in zip(start_s, end_s, dbp, strict=True)
    ]
    features = {
        "liljestrand": (sbp - dbp) / (sbp + dbp) * heart_per_min,
        "impedance": (163 + heart_per_min - 0.48 * mean) * np.array(area) * heart_per_min,
    }
    return Beats(beats.time_s, features)
