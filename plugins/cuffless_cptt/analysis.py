"""What the method's report adds: stage accuracy, one beat, disqualifications and the paper's regressions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cuffless.dsp.agreement import correlation, match_events
from cuffless.plugin import Measure, Observation, Plot, Series, Table
from cuffless.signals import Array, Waveform
from cuffless_cptt.fiducials import LOWPASS_HZ, smoothed
from cuffless_cptt.regressions import regressions

_FIDUCIALS = {"neck_sic": "SIC", "neck_foot": "systolic foot", "finger_foot": "PPG foot"}
_MATCH_WITHIN_S = 0.1
_CURVE_SPACING = 1.2
_SHOWN_S = (-0.1, 0.55)  # about the R-peak


def analyse(observations: Iterable[Observation]) -> Iterator[Measure | Table | Plot]:
    agreements, beats_only, plot = [], [], None
    for seen in observations:
        if seen.truth and "distension" in seen.truth.motion and seen.signal and "distension" in seen.signal:
            true, r_s = seen.truth.motion["distension"], seen.truth.events["ecg_r"]
            agreements.append(_agreement(seen.signal["distension"], true, r_s))
        plot = plot or _one_beat(seen)
        # A study's waveforms need not fit in memory; its beats do.
        beats_only.append(replace(seen, signal=None, truth=seen.truth and replace(seen.truth, motion={})))
    yield from _distension_accuracy(agreements)
    yield from _diameter_accuracy(beats_only)
    yield from _fiducial_accuracy(beats_only)
    yield from regressions(beats_only)
    if plot:
        yield plot
    yield _disqualifications(beats_only)


def _distension_accuracy(figures: list[tuple[float, float]]) -> Iterator[Measure]:
    r, error = np.array([pair for pair in figures if np.isfinite(pair).all()]).reshape(-1, 2).T
    if len(r):
        for name, value, unit in (
            ("distension r, median", np.median(r), ""),
            ("distension r, worst recording", r.min(), ""),
            ("distension amplitude error, median", np.median(np.abs(error)), "%"),
            ("distension amplitude error, worst recording", np.abs(error).max(), "%"),
        ):
            yield Measure("front-end", name, float(value), unit, "truth", len(r))


def _agreement(distension: Waveform, truth: Waveform, r_s: Array) -> tuple[float, float]:
    """Pearson r of the lines' mean, unfiltered, and the error in percent of a median beat's amplitude."""
    tracked = distension.values.reshape(len(distension.values), -1).mean(axis=1)
    true = np.interp(distension.times_s, truth.times_s, truth.values, np.nan, np.nan)
    beats = np.split(np.array([tracked, true]), np.searchsorted(distension.times_s, r_s), axis=1)[1:-1]
    ratios = [
        np.ptp(beat[0]) / np.ptp(beat[1]) for beat in beats if beat.size > 2 and np.isfinite(beat).all()
    ]
    return correlation(tracked, true), 100 * (float(np.median(ratios)) - 1) if ratios else np.nan


def _diameter_accuracy(observations: Sequence[Observation]) -> Iterator[Measure]:
    """The brightest echoes lie within the walls, so the diameter between them exceeds the lumen's."""
    parts = [
        seen.pulses.features.get("diameter_mm", np.empty(0)) - seen.truth.values.get("diameter_mm", np.nan)
        for seen in observations
        if seen.truth and seen.pulses is not None
    ]
    excess_mm = [np.nanmedian(part) for part in parts if np.isfinite(part).any()]
    if excess_mm:
        name = "diameter less the lumen's, median"
        yield Measure("front-end", name, float(np.median(excess_mm)), "mm", "truth", len(excess_mm))


def _fiducial_accuracy(observations: Sequence[Observation]) -> Iterator[Measure]:
    """Bias and false detections; the harness already gives the timing errors and detection rates."""
    pairs = [
        (seen.pulses.fiducials, seen.truth.events)
        for seen in observations
        if seen.truth and seen.pulses is not None
    ]
    for name in _FIDUCIALS:
        errors = [
            match_events(found[name], true[name], _MATCH_WITHIN_S)
            for found, true in pairs
            if name in found and name in true
        ]
        errors_ms = np.concatenate([[], *errors]) * 1e3
        errors_ms = errors_ms[np.isfinite(errors_ms)]
        if len(errors_ms):
            bias_ms = float(np.median(errors_ms))
            yield Measure("extractor", f"{name}: median signed error", bias_ms, "ms", "truth", len(errors_ms))
    invented = [
        np.isfinite(found["neck_sic"]).any()
        for found, true in pairs
        if "neck_sic" in found and "neck_sic" in true and np.isnan(true["neck_sic"]).all()
    ]
    if invented:
        name = "recordings without SIC in which one was reported"
        yield Measure("extractor", name, 100 * float(np.mean(invented)), "%", "truth", len(invented))


def _one_beat(seen: Observation) -> Plot | None:
    """The recording's middle qualified beat: it is not chosen for its looks."""
    if seen.pulses is None:
        return None
    channel, fiducial = ("distension", "neck_sic") if "distension" in seen.signal else ("ppg", "finger_foot")
    qualified = np.flatnonzero(np.isfinite(seen.pulses.fiducials[fiducial]))
    return _beat_plot(seen, channel, qualified[len(qualified) // 2]) if len(qualified) else None


def _beat_plot(seen: Observation, channel: str, beat: int) -> Plot:
    r_s = seen.pulses.time_s[beat]
    smooth, curvature = smoothed(seen.signal[channel].between(r_s - 1, r_s + 1), LOWPASS_HZ)
    ecg = seen.signal["ecg"].between(r_s - 1, r_s + 1)
    label = "Distension" if channel == "distension" else "PPG"
    curves: list[Series] = []
    for name, times_s, values in (
        ("ECG", ecg.times_s, ecg.values),
        (label, smooth.times_s, smooth.values.mean(axis=1)),
        (f"{label}, second derivative", smooth.times_s, curvature.mean(axis=1)),
    ):
        shown = (times_s >= r_s + _SHOWN_S[0]) & (times_s <= r_s + _SHOWN_S[1]) & np.isfinite(values)
        values = values[shown]
        scaled = (values - values.min(initial=np.inf)) / (np.ptp(values) if values.any() else 1)
        curves.append(Series(name, (times_s[shown] - r_s) * 1e3, scaled - _CURVE_SPACING * len(curves)))
    marks = []
    for name in ("neck_sic", "neck_foot") if channel == "distension" else ("finger_foot",):
        at_ms = (seen.pulses.fiducials[name][beat] - r_s) * 1e3
        heights = [float(np.interp(at_ms, curve.x, curve.y)) for curve in curves[1:] if len(curve.x)]
        if np.isfinite(at_ms):
            marks.append(Series(_FIDUCIALS[name], [at_ms] * len(heights), heights, "points"))
    note = f"Subject {seen.subject}, recording {seen.recording}; the mean of all lines."
    return Plot(
        "One beat with its fiducials",
        "Time after the R-peak (ms)",
        "Scaled and stacked",
        curves + marks,
        note,
    )


def _disqualifications(observations: Sequence[Observation]) -> Table:
    counts: dict[str, Counter[str]] = {}
    for seen in observations:
        for interval, faults in getattr(seen.pulses, "faults", {}).items():
            counts.setdefault(interval, Counter()).update(faults.tolist())
    rows: list[list[str | float | None]] = [
        [interval, fault or "qualified", count, round(100 * count / faults.total(), 1)]
        for interval, faults in counts.items()
        for fault, count in faults.most_common()
    ]
    lost = Counter(seen.reason for seen in observations if seen.pulses is None)
    note = "A beat is counted under the first rule that it breaks on most of its lines."
    if lost:
        note += f" Recordings without beats: {'; '.join(f'{why} ({n})' for why, n in lost.most_common())}."
    return Table("Why beats were disqualified", ("Interval", "Outcome", "Beats", "Share (%)"), rows, note)
