"""Scores of an estimated pressure waveform against the reference."""

from dataclasses import dataclass

import numpy as np

from cuffless.dsp.arterial import beat_pressures
from cuffless.signals import Array, Waveform

_BEAT_POINTS = 100


@dataclass(frozen=True, eq=False)
class WaveformErrors:
    """`points` are errors in mmHg. `beats` is (beats, 100): the reference's, stretched to one length and
    standardised. `correlations` holds the estimate's r on each of them, NaN where it has no estimate.
    """

    points: Array
    beats: Array
    correlations: Array


def compare(estimate: Waveform | None, reference: Waveform) -> WaveformErrors:
    """On the reference's clock and beats, with no alignment. Where the reference is NaN, nothing counts."""

    def at(waveform: Waveform | None, times_s: Array) -> Array:
        if waveform is None or not len(waveform.values):
            return np.full(times_s.shape, np.nan)
        return np.interp(times_s, waveform.times_s, waveform.values, np.nan, np.nan)

    errors = at(estimate, reference.times_s) - reference.values
    edges = beat_pressures(reference).fiducials
    times_s = np.linspace(edges["start"], edges["end"], _BEAT_POINTS, endpoint=False, axis=1)
    beats = _standardised(at(reference, times_s))
    whole = np.isfinite(beats).all(axis=1)
    correlations = np.mean(_standardised(at(estimate, times_s)) * beats, axis=1)
    return WaveformErrors(errors[np.isfinite(errors)], beats[whole], correlations[whole])


def average_beat_correlations(mean_beats: Array) -> Array:
    """Each subject's mean r per beat with the other subjects' average beat, laid on the reference's beats.

    `mean_beats` is (subjects, 100), the mean of each subject's `WaveformErrors.beats`.
    """
    others = _standardised(mean_beats.sum(axis=0) - mean_beats)
    return np.mean(others * mean_beats, axis=1)


def _standardised(beats: Array) -> Array:
    """A flat beat becomes zeros, so its correlation with anything is 0."""
    spread = beats.std(axis=1, keepdims=True)
    return (beats - beats.mean(axis=1, keepdims=True)) / np.where(spread > 1e-9, spread, np.inf)
