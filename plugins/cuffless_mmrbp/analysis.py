"""Stage accuracy for the report: is the artery found, and is the finger pulse recovered?"""

import contextlib
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cuffless.dsp.agreement import waveform_correlation
from cuffless.dsp.filters import standardise
from cuffless.dsp.periodicity import first_peak
from cuffless.plugin import Abstain, Measure, Observation, Plot, Series, Table
from cuffless.signals import Truth, Waveform
from cuffless_mmrbp.pulse import FirPulse, contact_pulse, fir_pulse
from cuffless_mmrbp.search import Cell

# One resolution cell of the paper's radar.
_FOUND_WITHIN_M = 0.046
_FOUND_WITHIN_DEG = 15.0
_LONGEST_LAG_S = 0.2
_HEART_RATES_PER_MIN = {"below 60": 60, "60 to 80": 80, "80 to 100": 100, "100 or more": np.inf}
_PLOTTED_S = 6.0


def wrist_stages(observations: Iterable[Observation]) -> Iterator[Measure | Table | Plot]:
    observations = list(observations)
    yield from artery_search(observations)
    yield from pulse_recovery(observations)


def artery_search(observations: Sequence[Observation]) -> Iterator[Measure]:
    """How often the search lands on the artery despite a stronger reflector. An abstention is a miss."""
    hard = [(o.signal, o.truth) for o in observations if o.truth and _has_stronger_reflector(o.truth)]
    for cell in ("chosen", "strongest") if hard else ():
        hits = [signal is not None and _is_artery(getattr(signal, cell), truth) for signal, truth in hard]
        name = f"{cell} cell is the artery's, beside a stronger reflector"
        yield Measure("front-end", name, 100 * float(np.mean(hits)), "%", "truth", len(hard))


def pulse_recovery(observations: Iterable[Observation]) -> Iterator[Measure | Table | Plot]:
    """Cosine similarity with the finger pulse, means removed, as in the paper's Fig. 12 and 13."""
    traces = []
    for seen in observations:
        with contextlib.suppress(Abstain):
            if seen.pulses is not None and "ppg" in seen.sensors:
                rate_hz, recorded = seen.pulses.rate_hz, seen.sensors["ppg"]
                traces.append(
                    (seen.pulses, fir_pulse(seen.signal, rate_hz), contact_pulse(recorded, rate_hz), recorded)
                )
    if not traces:
        return
    translated, fir, finger, recorded = zip(*traces, strict=True)
    # Cosine similarity with the means removed is Pearson's r.
    scores = {
        "translated pulse": list(map(waveform_correlation, translated, finger)),
        "FIR filter": list(map(waveform_correlation, fir, finger)),
        "FIR filter at its best lag and sign": [
            abs(waveform_correlation(*pair, max_lag_s=_LONGEST_LAG_S))
            for pair in zip(fir, finger, strict=True)
        ],
        "translated pulse, PPG unfiltered": list(map(waveform_correlation, translated, recorded)),
        "FIR filter, PPG unfiltered": list(map(waveform_correlation, fir, recorded)),
    }
    if all(isinstance(pulse, FirPulse) for pulse in translated):
        scores = {name: values for name, values in scores.items() if name.startswith("FIR")}
    table = np.nan_to_num(np.array(list(scores.values())))
    for name, row in zip(scores, table, strict=True):
        median = float(np.median(row))
        yield Measure("extractor", f"median cosine similarity: {name}", median, "", "finger PPG", len(row))

    heart_per_min = np.array([60 / first_peak(pulse.values, pulse.rate_hz)[1] for pulse in finger])
    ranges = np.digitize(heart_per_min, list(_HEART_RATES_PER_MIN.values()))
    rows: list[tuple[str | float, ...]] = [
        (label, int(np.sum(ranges == index)), *np.median(table[:, ranges == index], axis=1).tolist())
        for index, label in enumerate(_HEART_RATES_PER_MIN)
        if index in ranges
    ]
    yield Table("Median cosine similarity by heart rate", ("beats per minute", "recordings", *scores), rows)

    typical = int(np.argsort(table[0])[len(traces) // 2])
    shown = {"finger PPG": finger[typical], "FIR filter": fir[typical]}
    if "translated pulse" in scores:
        shown["translated pulse"] = translated[typical]
    series = [_series(name, pulse, translated[typical].start_s) for name, pulse in shown.items()]
    yield Plot("Pulse recovery", "time (s)", "standardised", series, "The recording of median similarity.")


def _has_stronger_reflector(truth: Truth) -> bool:
    return truth.values.get("wrist_reflector_gain_db", 0) > 0


def _is_artery(cell: Cell, truth: Truth) -> bool:
    return (
        abs(cell.range_m - truth.values["wrist_artery_range_m"]) <= _FOUND_WITHIN_M
        and abs(cell.azimuth_deg - truth.values["wrist_artery_azimuth_deg"]) <= _FOUND_WITHIN_DEG
    )


def _series(name: str, pulse: Waveform, start_s: float) -> Series:
    part = pulse.between(start_s, start_s + _PLOTTED_S)
    return Series(name, part.times_s, standardise(part.values))
