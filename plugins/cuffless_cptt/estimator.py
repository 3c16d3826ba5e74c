"""A straight line from one interval or velocity to pressure, across subjects."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from cuffless.plugin import Abstain, Context, Estimator, Example
from cuffless.signals import Array, Beats, Estimates, Facts, Reading
from cuffless_cptt.pathways import PREDICTORS


class PressureLine(Estimator):
    """`auto` predicts from the central PWV where there is a distension waveform, and else from pPAT.

    Calibration sets the subject's offset. With `calibrated_slope` "within", it also changes to the slope
    that pressure has within the training subjects, which errors of path length do not flatten.
    """

    predictor: Literal["auto", "cpwv_ptt", "cptt", "cpwv_pat", "cpat", "ppwv_pat", "ppat"] = "auto"
    calibrated_slope: Literal["within", "across"] = "within"

    def fit(self, examples: Sequence[Example[Beats]], context: Context) -> None:
        central = any("cptt_ms" in example.signal.features for example in examples)
        self.predictor_ = self.predictor if self.predictor != "auto" else "cpwv_ptt" if central else "ppat"
        chosen = PREDICTORS[self.predictor_]
        rows = [
            (example.group, reading_mean(example.signal, chosen.feature, reading), *reading.pressures)
            for example in examples
            for reading in example.readings
        ]
        group, x, *pressures = np.reshape(rows, (-1, 4)).T
        self.line_ = np.array([fit_line(x, y) for y in pressures]).T
        if np.isnan(self.line_).all():
            raise Abstain(f"too few training readings with a valid {chosen.label}")
        self.within_slope_ = np.array([_within_slope(group, x, y) for y in pressures])

    def calibrate(self, examples: Sequence[Example[Beats]], context: Context) -> None:
        if self.calibrated_slope == "within":
            slope = np.where(np.isnan(self.within_slope_), self.line_[0], self.within_slope_)
            self.line_ = np.array([slope, self.line_[1]])
        super().calibrate(examples, context)

    def predict(self, signal: Beats, facts: Facts) -> Estimates:
        chosen = PREDICTORS[self.predictor_]
        x = signal.features.get(chosen.feature, np.empty(0))
        valid = np.isfinite(x)
        if not valid.any():
            raise Abstain(f"fewer than half the beats have a valid {chosen.label}")
        slope, intercept = self.line_
        sbp, dbp = (x[valid, None] * slope + intercept).T
        notes = (
            "" if self.predictor == "auto" else self.predictor,
            chosen.pathway.length_cm(facts)[1] if chosen.pathway else "",
        )
        return Estimates(signal.time_s[valid], sbp, dbp, variant=", ".join(filter(None, notes)))


def reading_mean(beats: Beats, feature: str, reading: Reading) -> float:
    """A feature's mean over the qualified beats of a reading; NaN without any."""
    if feature not in beats.features:
        return np.nan
    values = beats.features[feature][reading.covers(beats.time_s)]
    return float(np.nanmean(values)) if np.isfinite(values).any() else np.nan


def fit_line(x: Array, y: Array) -> tuple[float, float]:
    """Least-squares slope and intercept on the finite pairs; NaN unless two of them differ in x."""
    known = np.isfinite(x) & np.isfinite(y)
    x, y = x[known], y[known]
    if len(x) < 2 or np.ptp(x) <= 1e-9 * np.abs(x).max():
        return np.nan, np.nan
    slope = (x - x.mean()) @ y / ((x - x.mean()) ** 2).sum()
    return float(slope), float(y.mean() - slope * x.mean())


def _within_slope(group: Array, x: Array, y: Array) -> float:
    """One slope for all subjects, each about their own means."""
    known = np.isfinite(x) & np.isfinite(y)
    _, subject, counts = np.unique(group[known], return_inverse=True, return_counts=True)
    x, y = (v[known] - (np.bincount(subject, v[known]) / counts)[subject] for v in (x, y))
    return fit_line(x, y)[0]
