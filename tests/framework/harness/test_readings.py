import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.dsp.agreement import match_events, waveform_correlation
from cuffless.harness.readings import window_readings
from cuffless.io.signal_files import read_signals
from cuffless.signals import Waveform


def pressure(sbp=120, dbp=80, heart_per_min=72, rate_hz=125, duration_s=35):
    phase = np.arange(0, duration_s, 1 / rate_hz) * heart_per_min / 60 % 1
    shape = np.interp(phase, [0, 0.18, 0.4, 0.48, 1], [0, 1, 0.4, 0.55, 0])  # with a dicrotic wave
    return Waveform(dbp + (sbp - dbp) * shape, rate_hz)


@given(st.integers(90, 200), st.integers(40, 75), st.integers(40, 160), st.sampled_from([125, 249.89, 1000]))
def test_each_whole_window_reads_its_peaks_and_troughs(sbp, dbp, heart_per_min, rate_hz):
    readings, dropped = window_readings(pressure(sbp, dbp, heart_per_min, rate_hz))
    assert [reading.start_s for reading in readings] == [0, 10, 20]
    assert np.allclose([reading.pressures for reading in readings], (sbp, dbp), atol=0.04 * (sbp - dbp))
    assert not dropped


@pytest.mark.parametrize(
    ("fault", "spoil"),
    [
        ("gap", lambda x: np.where(np.arange(len(x)) == 9, np.nan, x)),
        ("flat", lambda x: np.where(np.arange(len(x)) < 200, 95, x)),
        ("clipped", lambda x: x.clip(max=105)),
        ("flush", lambda x: np.where(np.arange(len(x)) < 60, 300, x)),
        ("implausible", lambda x: x - 72),
    ],
)
def test_a_bad_window_is_dropped_and_counted(fault, spoil):
    abp = pressure()
    abp.values[1250:2500] = spoil(abp.values[1250:2500])
    readings, dropped = window_readings(abp)
    assert [reading.start_s for reading in readings] == [0, 20]
    assert dropped == {fault: 1}


def test_a_real_arterial_line(real_data):
    readings, _ = window_readings(read_signals(real_data("captures") / "wfdb" / "mixedsignals.hea")["abp"])
    assert np.median([reading.pressures for reading in readings], axis=0) == pytest.approx(
        (159.5, 90.1), abs=1.5
    )


def test_events_match_their_nearest_within_tolerance():
    errors = match_events(np.array([2.98, np.nan, 1.01]), np.array([1.0, 2.0, 3.0]), 0.1)
    assert errors == pytest.approx([0.01, np.nan, -0.02], nan_ok=True)


def test_waveforms_correlate_across_rates_and_lags():
    late = Waveform(-pressure(rate_hz=500).values, 500, start_s=0.2)
    assert waveform_correlation(pressure(), late, max_lag_s=0.3) == pytest.approx(-1, abs=1e-3)
