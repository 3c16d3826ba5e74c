from dataclasses import replace

import numpy as np
import pytest

from cuffless.plugin import Abstain, Context, Example
from cuffless.signals import Facts, Waveform
from cuffless_wrist60.extractor import PulseFeatures
from cuffless_wrist60.features import beat_features
from support.pulse import pulse_train


def features_of(wave):
    found = beat_features(wave, np.array([0]), np.array([len(wave) - 1]), 1000)
    return {name: values[0] for name, values in found.items()}


def bump(centre_ms, width_ms):
    return np.exp(-(((np.arange(801) - centre_ms) / width_ms) ** 2) / 2)


def fitted(waves=None, **parameters):
    extractor = PulseFeatures(**parameters)
    waves = waves or [pulse_train(period_s=period_s) for period_s in (0.7, 0.8, 0.9)]
    examples = [Example(extractor.prepare(wave, Facts()), Facts(), group) for group, wave in enumerate(waves)]
    extractor.fit(examples, Context())
    return extractor


def beats_of(wave, extractor=None):
    extractor = extractor or fitted()
    return extractor.extract(extractor.prepare(wave, Facts()), Facts())


def test_a_triangle_has_the_widths_of_geometry():
    found = features_of(np.interp(np.arange(801), [0, 200, 800], [-10, 30, -10]))
    assert len(found) == 21
    assert (found["systolic_level"], found["minimum_level"], found["pulse_height"]) == (30, -10, 40)
    assert (found["upstroke_ms"], found["diastole_ms"]) == pytest.approx((200, 600), abs=0.5)
    for percent in (10, 25, 33, 50, 66, 75):
        assert found[f"systolic_width_{percent}_ms"] == pytest.approx(2 * (100 - percent), abs=0.5)
        assert found[f"diastolic_width_{percent}_ms"] == pytest.approx(6 * (100 - percent), abs=0.5)


def test_a_late_reflection_gives_a_notch_and_negative_augmentation():
    wave = bump(200, 50) + 0.4 * bump(450, 50)
    found = features_of(wave)
    assert found["notch_level"] == pytest.approx(wave[200:450].min(), abs=1e-3)
    # A Gaussian's inflection is one width from its peak.
    assert found["reflection_ms"] == pytest.approx(250, abs=2)
    assert found["augmentation_height"] == pytest.approx(np.exp(-0.5) - 1, abs=0.02)


def test_an_early_reflection_gives_positive_augmentation():
    found = features_of(0.7 * bump(120, 35) + bump(260, 70))
    assert 120 < found["reflection_ms"] < found["upstroke_ms"]
    assert 0.1 < found["augmentation_height"] < 0.3


@pytest.mark.parametrize(("rate_hz", "gain"), [(250, 1), (1000, -40), (60, 1e-6)])
def test_any_rate_gain_and_polarity_gives_the_same_beats(rate_hz, gain):
    wave = pulse_train(rate_hz=rate_hz)
    beats = beats_of(replace(wave, values=gain * (wave.values + 9), start_s=100, site="wrist"))
    assert beats.time_s == pytest.approx(100 + np.arange(0.3, 19, 0.8) + 0.16, abs=0.04)
    assert np.median(beats.features["upstroke_ms"] + beats.features["diastole_ms"]) == pytest.approx(
        800, abs=4
    )
    assert np.median(beats.features["pulse_height"]) == pytest.approx(abs(gain), rel=0.1)
    assert list(beats.fiducials) == ["wrist_foot"]


def test_parallel_lines_are_averaged():
    wave = pulse_train()
    lines = replace(wave, values=np.outer(wave.values, [0.5, 1.5, np.nan]))
    assert beats_of(lines).table() == pytest.approx(beats_of(wave).table())


def test_misshapen_and_broken_beats_are_dropped():
    wave = pulse_train()
    wave.values[1125:1275] = np.linspace(0.3, 1.5, 150)  # the beat from 4.3 s peaks at its end
    wave.values[2600:2610] = np.nan  # in the beat from 9.9 s
    beats = beats_of(wave)
    assert len(beats) >= 19
    assert not (np.abs(beats.time_s[:, None] - [4.7, 10.3]) < 0.4).any()
    assert np.isfinite(beats.table()).all()
    assert (beats.quality > 0.8).all()


def test_an_odd_subject_stays_out_of_the_template():
    odd = Waveform(pulse_train().values[::-1], 250, site="finger")
    usual = [pulse_train(period_s=period_s) for period_s in np.linspace(0.7, 0.9, 5)]
    assert fitted([odd, *usual]).template_ == pytest.approx(fitted(usual).template_)
    with pytest.raises(Abstain, match="template"):
        beats_of(odd)


@pytest.mark.parametrize(
    "values", [[], [1, 2], [3] * 999, [np.nan] * 999, np.arange(999), pulse_train(0.9).values]
)
def test_signals_without_a_whole_beat_abstain(values):
    with pytest.raises(Abstain):
        beats_of(Waveform(np.array(values), 250))
