import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cuffless.dsp.vitals import breathing_per_min, heart_per_min
from cuffless.signals import Waveform


def motion(beats, heart_um, breaths=14, breathing_um=(2500,), rate_hz=20, seconds=30):
    t = np.arange(rate_hz * seconds) / rate_hz
    waves = [(n * beats, um) for n, um in enumerate(heart_um, 1)]
    waves += [(n * breaths, um) for n, um in enumerate(breathing_um, 1)]
    values = sum(um * np.sin(2 * np.pi * per_min / 60 * t + um) for per_min, um in waves)
    return Waveform(values + np.random.default_rng(0).normal(0, 4, len(t)), rate_hz)


@given(
    st.floats(45, 150),
    st.floats(8, 28),
    st.sampled_from([(100,), (100, 50, 30), (100, 180, 40), (60, 150)]),
    st.sampled_from([13, 20, 250]),
)
def test_rates_whichever_harmonic_is_strongest(beats, breaths, heart_um, rate_hz):
    assume(len(heart_um) * beats / 60 < rate_hz / 2)  # an aliased harmonic can pass for another rhythm's
    assume(abs(beats - 2 * breaths) > 3)  # the documented limit: it passes for a harmonic of breathing
    chest = motion(beats, heart_um, breaths, rate_hz=rate_hz)
    assert heart_per_min(chest) == pytest.approx(beats, abs=1)
    assert breathing_per_min(chest) == pytest.approx(breaths, abs=0.3)


@pytest.mark.parametrize("beats", [64, 77, 105])
def test_harmonics_of_breathing_are_not_the_heart(beats):
    chest = motion(beats, (100, 50, 30), breathing_um=(2500, 700, 250, 60))
    assert heart_per_min(chest) == pytest.approx(beats, abs=1)


def test_a_gap_and_the_step_after_it_change_nothing():
    chest = motion(72, (100, 50))
    chest.values[250:290] = np.nan
    chest.values[290:] += 1900
    assert (heart_per_min(chest), breathing_per_min(chest)) == pytest.approx((72, 14), abs=1)


def test_breathing_alone_has_no_heart_rate_and_a_pulse_alone_no_breathing():
    assert np.isnan(heart_per_min(motion(70, ())))
    assert np.isnan(breathing_per_min(motion(70, (100, 50), breathing_um=())))


@pytest.mark.parametrize(
    "values",
    [np.zeros(600), np.full(600, np.nan), np.ones(3), np.empty(0), np.random.default_rng(0).normal(size=600)],
)
def test_nothing_is_found_in_nothing(values):
    assert np.isnan([heart_per_min(Waveform(values, 20)), breathing_per_min(Waveform(values, 20))]).all()
