import numpy as np
import pandas as pd
import pytest

from cuffless.dsp.ecg import r_peaks
from cuffless.dsp.pulses import pulse_feet
from cuffless.signals import Waveform

BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.1, 30))


def made_up_ecg(rate_hz):
    time_s = np.arange(round((BEATS_S[-1] + 0.5) * rate_hz)) / rate_hz
    since_s = time_s[:, None] - BEATS_S
    waves = np.exp(-((since_s / 0.015) ** 2)) + 0.7 * np.exp(-(((since_s - 0.27) / 0.06) ** 2))
    return waves.sum(axis=1) + np.sin(1.5 * time_s) + np.random.default_rng(1).normal(0, 0.02, len(time_s))


@pytest.mark.parametrize(("rate_hz", "sign"), [(125, 1), (500, 1), (500, -1)])
def test_peaks_are_timed_between_samples_and_t_waves_are_passed_over(rate_hz, sign):
    found_s = r_peaks(Waveform(sign * made_up_ecg(rate_hz), rate_hz, start_s=2))
    assert found_s == pytest.approx(BEATS_S + 2, abs=0.0015)


def test_a_gap_costs_only_its_own_beats():
    values = made_up_ecg(250)
    values[round(250 * BEATS_S[9]) : round(250 * BEATS_S[14]) + 2] = np.nan
    assert r_peaks(Waveform(values, 250)) == pytest.approx(np.delete(BEATS_S, range(9, 15)), abs=0.002)


@pytest.mark.parametrize("values", [[], [1, 2, 1], [0.3] * 999, [np.nan] * 999])
def test_a_blank_signal_has_no_peaks(values):
    assert not len(r_peaks(Waveform(np.array(values), 250)))


@pytest.mark.parametrize("record", ["07", "22", "47"])
def test_real_beats_agree_with_the_bedside_monitor(real_data, record):
    signals, monitor = (
        pd.read_csv(real_data("bidmc") / "bidmc_csv" / f"bidmc_{record}_{part}.csv", skipinitialspace=True)
        for part in ("Signals", "Numerics")
    )
    beats = monitor["HR"].mean() * 8
    assert len(r_peaks(Waveform(signals["II"].to_numpy(), 125))) == pytest.approx(beats, rel=0.02)
    assert len(pulse_feet(Waveform(signals["PLETH"].to_numpy(), 125))) == pytest.approx(beats, rel=0.02)
