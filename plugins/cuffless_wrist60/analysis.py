"""The method's own report: where a circle gave the scale, and how each feature follows pressure."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cuffless.dsp.agreement import correlation
from cuffless.plugin import Measure, Observation, Table

_BEAT_PARTS = ("upstroke_ms", "diastole_ms")


def analyse(observations: Iterable[Observation]) -> Iterator[Measure | Table]:
    seen = list(observations)
    units = [one.signal.unit for one in seen if one.signal is not None and one.signal.unit.endswith("um")]
    if units:
        share = 100 * units.count("um") / len(units)
        yield Measure("front-end", "recordings scaled by a fitted circle", share, "%", count=len(units))
    with_beats = [one for one in seen if one.pulses is not None]
    if with_beats:
        usable_ms = sum(np.sum(one.pulses.features[part]) for one in with_beats for part in _BEAT_PARTS)
        recorded_s = sum(one.signal.duration_s for one in seen if one.signal is not None)
        share = float(100 * usable_ms / 1000 / recorded_s)
        yield Measure("extractor", "time in usable beats", share, "%", count=len(seen))
        yield from _feature_correlations(with_beats)


def _feature_correlations(observations: Sequence[Observation]) -> Iterator[Table]:
    """The paper's Tables 9 and 10, with one point per reading."""
    pressures, medians = [], []
    for one in observations:
        table = one.pulses.table()
        for reading in one.readings:
            inside = reading.covers(one.pulses.time_s)
            if inside.any():
                pressures.append(reading.pressures)
                medians.append(np.median(table[inside], axis=0))
    if len(medians) < 3:
        return
    rows = [
        (name, *(correlation(feature, target) for target in np.transpose(pressures)))
        for name, feature in zip(observations[0].pulses.features, np.transpose(medians), strict=True)
    ]
    yield Table(
        "Correlation of each feature with pressure",
        ("feature", "r with SBP", "r with DBP"),
        rows,
        f"Over {len(medians)} readings of all subjects, before any cuff scaling. No model is chosen by it.",
    )
