from dataclasses import replace

import numpy as np
import pytest

from cuffless.dsp.pulses import peak_offsets, pulse_feet, upright
from cuffless.signals import Waveform
from support.pulse import TANGENT_FOOT_S, pulse_train


@pytest.mark.parametrize("rate_hz", [60, 125, 1000])
@pytest.mark.parametrize("period_s", [0.45, 0.8, 1.4])
def test_feet_are_where_the_tangents_meet(rate_hz, period_s):
    pulse = replace(pulse_train(rate_hz=rate_hz, period_s=period_s), start_s=5)
    expected_s = 5 + np.arange(0.3, 19.85, period_s) + TANGENT_FOOT_S
    assert pulse_feet(pulse) == pytest.approx(expected_s, abs=0.004)


def test_a_gap_and_a_burst_cost_only_their_own_beats():
    pulse = pulse_train(40)
    pulse.values[2500:3000] = np.nan
    pulse.values[6000:6250] += np.random.default_rng(0).normal(0, 30, 250)
    feet_s = pulse_feet(pulse)
    true_s = np.arange(0.3, 39.8, 0.8) + TANGENT_FOOT_S
    clear_s = true_s[(np.abs(true_s - 11) > 1.3) & (np.abs(true_s - 24.5) > 1.3)]
    assert np.abs(feet_s[:, None] - clear_s).min(axis=0).max() < 0.004
    assert not ((feet_s > 10) & (feet_s < 12)).any()


@pytest.mark.parametrize("values", [[], [1, 2, 1], [0.3] * 999, [np.nan] * 999])
def test_a_blank_signal_has_no_feet_and_keeps_its_sign(values):
    blank = Waveform(np.array(values), 100)
    assert not len(pulse_feet(blank))
    assert upright(blank) is blank


@pytest.mark.parametrize("sign", [1, -1])
def test_polarity_is_found_despite_a_jolt(sign):
    values = pulse_train().values
    values[2000:] -= 50
    assert np.array_equal(upright(Waveform(sign * values, 250)).values, values)


def test_a_parabola_gives_its_vertex():
    x = (np.arange(9)[:, None] - [3.3, 5.6]) ** 2 * [-1, 1]
    assert peak_offsets(x, np.array([[3, 6], [0, 8]])) == pytest.approx(np.array([[0.3, -0.4], [0, 0]]))


def test_clips_of_two_seconds_have_beats_and_are_upright(real_data):
    files = sorted(real_data("ppg-bp").glob("*/0_subject/*_1.txt"))[:60]
    clips = [Waveform(np.array(file.read_text("ascii").split(), float), 1000) for file in files]
    # At 50 to 110 beats a minute, 2.1 s hold one to four upstrokes.
    assert np.mean([1 <= len(pulse_feet(clip)) <= 4 for clip in clips]) >= 0.95
    assert np.mean([upright(clip) is clip for clip in clips]) >= 0.95
