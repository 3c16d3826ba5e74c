"""Tasks that compare finished outputs with references. No stage runs here, so nothing flows back."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cuffless.dsp.agreement import match_events, waveform_correlation
from cuffless.dsp.ecg import r_peaks
from cuffless.engine.cache import Cache
from cuffless.engine.tasks import Ref
from cuffless.harness.items import REFERENCE, Abstained, Item, LazyChannels
from cuffless.plugin import Channel, Measure, Observation, Plot, Series, Table
from cuffless.scoring import waveforms
from cuffless.signals import Beats, Sensors, Waveform

_PULSE_BAND_HZ = (0.7, 8.0)
_CONTACT_LAG_S = 0.4  # a contact sensor sits at another site
_MATCH_S = 0.1
_SHOWN_S = 5.0
_SHOWN_RATE_HZ = 62.5


@dataclass(frozen=True)
class HeldOut:
    """A recording with all its references (in `item`), and where the stages' outputs for it are."""

    subject: str
    recording: str
    condition: str
    item: Item
    truth: Ref | None = None
    front: Ref | None = None
    pulses: Ref | None = None


class _Observations(Sequence[Observation]):
    """Loads each observation when it is reached, so that a study need not fit in memory."""

    def __init__(self, cache: Cache, recordings: Sequence[HeldOut]) -> None:
        self._cache, self._recordings = cache, recordings

    def __len__(self) -> int:
        return len(self._recordings)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Observations(self._cache, self._recordings[index])
        held = self._recordings[index]
        outputs = [
            ref and ref.load(self._cache, keep=ref.part is not None) for ref in (held.front, held.pulses)
        ]
        reason = next((output.reason for output in outputs if isinstance(output, Abstained)), "")
        signal, pulses = (None if isinstance(output, Abstained) else output for output in outputs)
        sensors = Sensors(LazyChannels(self._cache, held.item, None))
        names = (held.subject, held.recording, held.condition)
        truth = held.truth.load(self._cache, keep=False) if held.truth else None
        return Observation(
            *names, held.item.facts, held.item.readings, signal, pulses, reason, sensors, truth
        )


def read_truth(cache: Cache, truth: Channel) -> Any:
    """A task of its own, since every method's report reads it, most of them more than once."""
    return truth.load()


def analyse(
    cache: Cache, analysis: Callable[..., Iterable[Any]] | None, recordings: Sequence[HeldOut]
) -> Any:
    observations = _Observations(cache, recordings)
    return _as_json([*stage_measures(observations), *(analysis(observations) if analysis else ())])


def stage_measures(observations: Iterable[Observation]) -> Iterator[Measure]:
    """What can be said of any method's stages: against the truth if there is one, else contact sensors."""
    correlations: dict[str, list[float]] = defaultdict(list)
    errors_s: dict[tuple[str, str], list[Any]] = defaultdict(list)
    events: dict[tuple[str, str], int] = defaultdict(int)
    for seen in observations:
        if isinstance(seen.signal, Waveform) and (found := _motion_reference(seen)):
            against, reference, lag_s = found
            correlations[against].append(
                abs(waveform_correlation(seen.signal, reference, _PULSE_BAND_HZ, lag_s))
            )
        for (name, against), (found_s, true_s) in _events(seen).items():
            events[name, against] += len(true_s)
            if found_s is not None:
                errors_s[name, against].append(match_events(found_s, true_s, _MATCH_S))
    for against, values in correlations.items():
        if finite := [value for value in values if math.isfinite(value)]:
            name = "waveform correlation, median size"
            yield Measure("front-end", name, float(np.median(finite)), "", against, len(finite))
    for (name, against), parts in errors_s.items():
        errors = np.abs(np.concatenate(parts))
        errors, count = errors[np.isfinite(errors)], events[name, against]
        if len(errors):
            yield Measure(
                "extractor",
                f"{name}: median timing error",
                1e3 * np.median(errors),
                "ms",
                against,
                len(errors),
            )
        if count:
            yield Measure(
                "extractor", f"{name}: detection rate", 100 * len(errors) / count, "%", against, count
            )


def _motion_reference(seen: Observation) -> tuple[str, Waveform, float] | None:
    if seen.truth and seen.signal.site in seen.truth.motion:
        return "truth", seen.truth.motion[seen.signal.site], 0.0
    if "ppg" in seen.sensors and seen.signal.site != "finger":
        return "PPG", seen.sensors["ppg"], _CONTACT_LAG_S
    return None


def _events(seen: Observation) -> Mapping[tuple[str, str], tuple[Any, Any]]:
    """Found and reference times by (name, source). Found is None where the stage gave no such events."""
    beats = seen.pulses if isinstance(seen.pulses, Beats) else None
    if seen.truth:
        found = beats.fiducials if beats is not None else {}
        return {
            (name, "truth"): (found.get(name), true[np.isfinite(true)])
            for name, true in seen.truth.events.items()
        }
    if "ecg" not in seen.sensors or (beats is None and seen.pulses is not None):
        return {}
    peaks_s = r_peaks(seen.sensors["ecg"])
    if beats is None or not len(peaks_s) or "ecg_r" in beats.fiducials:
        return {("beats", "ECG, less the median delay"): (None, peaks_s)}
    # The pulse follows the R-peak by an unknown delay, so only its scatter is an error.
    delays_s = beats.time_s - peaks_s[np.maximum(np.searchsorted(peaks_s, beats.time_s) - 1, 0)]
    delay_s = np.median(delays_s) if len(delays_s) else 0.0
    return {("beats", "ECG, less the median delay"): (beats.time_s - delay_s, peaks_s)}


def score_waveforms(cache: Cache, folds: Sequence[tuple[Ref, Sequence[Sequence[HeldOut]]]]) -> Any:
    """Each fold pairs a prediction task's result with its subjects' scored recordings."""
    sums = np.zeros(4)  # of 1, error, error² and |error|
    correlations, shapes, phases, outputs, shown = [], [], [], [], []
    beats = 0
    for ref, subjects in folds:
        for predictions, recordings in zip(ref.load(cache, keep=False), subjects, strict=True):
            own = []
            for predicted, held in zip(predictions, recordings, strict=True):
                if REFERENCE in held.item.aids:
                    reference = LazyChannels(cache, held.item, held.item.readings)[REFERENCE]
                    own.append(errors := waveforms.compare(predicted.waveform, reference))
                    sums += [
                        np.sum(part)
                        for part in (errors.points**0, errors.points, errors.points**2, abs(errors.points))
                    ]
                    if np.isfinite(errors.correlations).any():
                        shown.append(
                            (
                                np.nanmean(errors.correlations),
                                _waveform_plot(held, predicted.waveform, reference),
                            )
                        )
            found = np.concatenate([errors.correlations for errors in own] or [np.empty(0)])
            beats += len(found)
            if (covered := np.isfinite(found)).any():
                correlations.append(found[covered])
                shapes.append(np.concatenate([errors.beats for errors in own])[covered])
                phases.append(np.concatenate([errors.phases for errors in own])[covered])
                outputs.append(np.concatenate([errors.outputs for errors in own])[covered])
    if not correlations:
        return _as_json([])
    count, scored = int(sums[0]), sum(map(len, correlations))
    me = sums[1] / count
    figures = [
        ("correlation per beat", np.mean([own.mean() for own in correlations]), "", scored),
        (
            "correlation per beat of a fixed average beat",
            waveforms.average_beat_correlations(np.array([own.mean(axis=0) for own in shapes])).mean(),
            "",
            scored,
        ),
        (
            "correlation per beat of a fixed average beat on the method's timing",
            waveforms.own_timing_correlations(shapes, phases).mean(),
            "",
            scored,
        ),
        ("beats with an estimate", 100 * scored / beats, "%", beats),
        ("point ME", me, "mmHg", count),
        ("point SD", math.sqrt(max(0.0, sums[2] - count * me**2) / max(1, count - 1)), "mmHg", count),
        ("point MAE", sums[3] / count, "mmHg", count),
        *_output_figures(outputs),
    ]
    shown.sort(key=lambda pair: pair[0])
    picks = {len(shown) - 1: "best", 0: "worst", len(shown) // 2: "median"}
    plots = [
        dataclasses.replace(
            shown[i][1], title=f"The {name} recording: {shown[i][1].title}, r = {shown[i][0]:.2f}"
        )
        for i, name in picks.items()
    ]
    return _as_json(
        [*(Measure("estimator", n, v, unit, "reference pressure", c) for n, v, unit, c in figures), *plots]
    )


def _output_figures(subjects: Sequence[Any]) -> Iterator[tuple[str, float, str, int]]:
    for column, formula in enumerate(waveforms.OUTPUT_FORMULAS.values()):
        errors = [own[np.isfinite(own[:, column]), column] for own in subjects]
        if means := [own.mean() for own in errors if len(own)]:
            name = f"relative cardiac output error, {formula}"
            yield name, 100 * float(np.mean(means)), "%", sum(map(len, errors))


def _waveform_plot(held: HeldOut, estimate: Waveform, reference: Waveform) -> Plot:
    start_s = max(held.item.readings[0].start_s, reference.start_s, estimate.start_s)
    times_s = start_s + np.arange(0, _SHOWN_S, 1 / _SHOWN_RATE_HZ)
    series = [
        Series(name, times_s, np.interp(times_s, waveform.times_s, waveform.values, np.nan, np.nan))
        for name, waveform in (("reference", reference), ("estimate", estimate))
    ]
    return Plot(f"{held.subject}/{held.recording}", "time (s)", "pressure (mmHg)", series)


def _as_json(parts: Sequence[Any]) -> dict[str, list[Any]]:
    kinds = {"measures": Measure, "tables": Table, "plots": Plot}
    for part in parts:
        if not isinstance(part, Measure | Table | Plot):
            raise TypeError(f"an analysis must yield Measure, Table or Plot, not {type(part).__name__}")
    return {name: [_plain(part) for part in parts if isinstance(part, kind)] for name, kind in kinds.items()}


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return [_plain(part) for part in value] if isinstance(value, list | tuple | range) else value
