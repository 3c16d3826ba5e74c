"""Pressure from transit time: a line per subject and pathway, and their weighted mean."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from cuffless.plugin import Abstain, Context, Estimator, Example, InputError
from cuffless.signals import Array, Beats, Estimates, Facts
from cuffless_polypulse.lines import Prior, fit_line, learn_prior

_TARGETS = ("sbp", "dbp")
_TIMING_NAMES = {"ptt", "pat", "cptt", "cpat", "ppat"}


class TransitLines(Estimator):
    """Takes every feature of `Beats` that is a transit or arrival time in ms, such as `ptt_heart_wrist_ms`.

    `pathway` is one such feature's name, or "all" to combine them. With `shrink`, a subject's slope is drawn
    toward the training subjects'; without, it is the paper's plain fit, which needs two readings.
    """

    needs_calibration: ClassVar[bool] = True

    form: Literal["linear", "logarithmic", "inverse-square"] = "linear"
    pathway: str = "all"
    shrink: bool = True

    def fit(self, examples: Sequence[Example[Beats]], context: Context) -> None:
        names = sorted({name for example in examples for name in example.signal.features if _is_timing(name)})
        if self.pathway != "all":
            if names and self.pathway not in names:
                raise InputError(f"No pathway {self.pathway!r}. Use all, or one of: {', '.join(names)}.")
            names = [self.pathway]
        groups = np.array([example.group for example in examples for _ in example.readings])
        self.priors_: dict[str, dict[str, list[float]]] = {target: {} for target in _TARGETS}
        for name in names:
            timing, pressures = self._points(examples, name)
            for target, pressure in zip(_TARGETS, pressures, strict=True):
                if (prior := learn_prior(timing, pressure, groups)) is not None:
                    self.priors_[target][name] = list(prior)
        if not any(self.priors_.values()):
            raise Abstain("too few training readings with a transit time")
        self.lines_: dict[str, dict[str, list[float]]] = {target: {} for target in _TARGETS}

    def calibrate(self, examples: Sequence[Example[Beats]], context: Context) -> None:
        self.lines_ = {target: {} for target in _TARGETS}
        for column, target in enumerate(_TARGETS):
            for name, prior in self.priors_[target].items():
                timing, pressures = self._points(examples, name)
                if (line := fit_line(timing, pressures[column], Prior(*prior), self.shrink)) is not None:
                    self.lines_[target][name] = list(line)
        if not any(self.lines_.values()):
            raise Abstain("too few calibration readings with a transit time")

    def predict(self, signal: Beats, facts: Facts) -> Estimates:
        if not any(self.lines_.values()):
            raise Abstain("not calibrated")
        sbp, dbp = (self._combine(signal, self.lines_[target]) for target in _TARGETS)
        if np.isnan(sbp).all() and np.isnan(dbp).all():
            raise Abstain("no transit time on a calibrated pathway")
        return Estimates(signal.time_s, sbp, dbp)

    def _combine(self, beats: Beats, lines: dict[str, list[float]]) -> Array:
        """(beats,) in mmHg: the pathways that each beat has, weighted by the inverse of their variance."""
        total, weight = np.zeros((2, len(beats)))
        for name, (slope, intercept, variance) in lines.items():
            pressure = slope * self._regressor(beats, name) + intercept
            total += np.nan_to_num(pressure) / variance
            weight += np.isfinite(pressure) / variance
        return total / np.where(weight > 0, weight, np.nan)

    def _regressor(self, beats: Beats, name: str) -> Array:
        """(beats,): the function of transit time that pressure is linear in."""
        time_ms = np.asarray(beats.features.get(name, np.full(len(beats), np.nan)), dtype=float)
        usable = np.isfinite(time_ms) & ((time_ms > 0) | (self.form == "linear"))
        time_ms = np.where(usable, time_ms, np.nan)
        if self.form == "logarithmic":
            return np.log(time_ms)
        return time_ms if self.form == "linear" else time_ms**-2.0

    def _points(self, examples: Sequence[Example[Beats]], name: str) -> tuple[Array, Array]:
        """Each reading's median regressor, (readings,), and its pressures, (2, readings)."""
        medians, pressures = [], []
        for example in examples:
            values = self._regressor(example.signal, name)
            for reading in example.readings:
                inside = values[reading.covers(example.signal.time_s) & np.isfinite(values)]
                medians.append(np.median(inside) if len(inside) else np.nan)
                pressures.append(reading.pressures)
        return np.array(medians), np.reshape(pressures, (-1, 2)).T


def _is_timing(feature: str) -> bool:
    return feature.endswith("_ms") and feature.partition("_")[0] in _TIMING_NAMES
