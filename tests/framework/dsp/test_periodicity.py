import numpy as np
import pytest

from cuffless.dsp.periodicity import autocorrelation, first_peak

RATE_HZ = 20.0
TIME_S = np.arange(600) / RATE_HZ


def test_it_agrees_with_the_direct_sum():
    x = np.random.default_rng(0).normal(5, 1, (40, 2, 3))
    one = x[:, 1, 2] - x[:, 1, 2].mean()
    direct = np.correlate(one, one, "full")[39:] / (one @ one)
    assert autocorrelation(x, 45)[:, 1, 2] == pytest.approx(np.r_[direct, np.zeros(6)], abs=1e-12)


def test_the_lag_is_the_period_between_samples_too():
    periods_s = np.array([0.43, 0.82, 1.27])
    height, lag_s = first_peak(np.sin(2 * np.pi * TIME_S[:, None] / periods_s), RATE_HZ)
    assert lag_s == pytest.approx(periods_s, abs=0.004)
    assert height == pytest.approx(1 - periods_s / 30, abs=0.015)


def test_a_strong_second_harmonic_is_not_taken_for_the_beat():
    x = np.sin(2 * np.pi * TIME_S) + 1.5 * np.sin(4 * np.pi * TIME_S)
    assert first_peak(x, RATE_HZ)[1] == pytest.approx(1.0, abs=0.005)
    assert first_peak(x, RATE_HZ, share=0)[1] == pytest.approx(0.5, abs=0.005)


def test_a_gap_lowers_the_peak_but_keeps_the_lag():
    x = 10 + np.sin(2 * np.pi * TIME_S)
    x[200:300] = np.nan
    height, lag_s = first_peak(x, RATE_HZ)
    assert (height, lag_s) == pytest.approx((23 / 25, 1.0), abs=0.005)


@pytest.mark.parametrize("x", [np.full(600, 0.1), np.full(600, np.nan), np.arange(3.0), np.zeros(0)])
def test_nothing_repeats_in_a_flat_lost_or_short_signal(x):
    height, lag_s = first_peak(x, RATE_HZ)
    assert height == 0
    assert np.isnan(lag_s)
