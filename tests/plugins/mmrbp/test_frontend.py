from dataclasses import replace

import numpy as np
import pytest

from cuffless.plugin import Abstain, InputError
from cuffless.signals import Baseband, Sensors
from cuffless_mmrbp.frontend import ChestBaseband, WristRadar
from support.mmrbp import pulse, wrist

ARTERY = (1.0, 0.14, -20.0, 40 * pulse())
TABLE = (8.0, 0.28, 25.0, 0.0)


@pytest.fixture(scope="module")
def scene():
    return wrist([ARTERY, TABLE])


def process(capture, **parameters):
    return WristRadar(**parameters).process(Sensors({"radar_wrist": capture}))


def test_the_search_passes_over_a_stronger_reflector_without_a_pulse(scene):
    motion = process(scene)
    assert motion.chosen.range_m == pytest.approx(0.14, abs=0.05)
    assert motion.chosen.azimuth_deg == pytest.approx(-20, abs=10)
    assert (motion.strongest.range_m, motion.strongest.azimuth_deg) == pytest.approx((0.28, 25), abs=0.02)
    assert np.corrcoef(motion.values, pulse())[0, 1] > 0.95
    assert motion.unit == "um"
    assert motion.values.std() == pytest.approx(40 * pulse().std(), rel=0.15)


def test_a_tie_goes_to_the_main_lobe_and_not_a_side_lobe():
    chosen = process(wrist([ARTERY], noise=1e-3)).chosen
    assert (chosen.range_m, chosen.azimuth_deg) == pytest.approx((0.14, -20), abs=0.02)


def test_the_ablation_takes_the_strongest_cell(scene):
    motion = process(scene, selection="strongest")
    assert motion.chosen == motion.strongest
    assert motion.periodicity < 0.3


def test_only_the_given_ranges_are_searched(scene):
    assert process(scene, range_m=(0.25, 0.6)).chosen.range_m >= 0.25
    with pytest.raises(Abstain, match="range_m"):
        process(scene, range_m=(50, 60))


def test_an_inverted_pulse_comes_out_upright():
    motion = process(wrist([(1.0, 0.14, 0.0, -40 * pulse())]))
    assert np.corrcoef(motion.values, pulse())[0, 1] > 0.95


def test_lost_frames_stay_a_gap(scene):
    adc = scene.read(0, len(scene)).copy()
    adc[300:340] = np.nan
    motion = process(replace(scene, read=lambda a, b: adc[a:b]))
    assert np.isnan(motion.values[300:340]).all()
    assert np.corrcoef(motion.values[400:], pulse()[400:])[0, 1] > 0.95


@pytest.mark.parametrize("value", [0, 1, np.nan])
def test_a_dead_radar_abstains(scene, value):
    with pytest.raises(Abstain):
        process(replace(scene, read=lambda a, b: np.full((b - a, 8, 64), value, np.complex64)))


def test_a_short_capture_abstains():
    with pytest.raises(Abstain, match="short"):
        process(wrist([TABLE], duration_s=0.5))


@pytest.mark.parametrize("channels", [1, 2])
def test_a_slow_baseband_without_geometry_gives_the_pulsing_bin(channels):
    beat = pulse(30, rate_hz=20)
    breath = 2 * np.sin(2 * np.pi * 0.25 * np.arange(600) / 20)
    values = np.random.default_rng(0).normal(5, 0.05, (600, 3, channels, 2)).view(complex)[..., 0]
    values[:, 2, -1] = np.exp(1j * (breath - 0.2 * beat))
    motion = ChestBaseband().process(Sensors({"baseband": Baseband(values, 20.0)}))
    assert (motion.rate_hz, motion.unit, motion.site) == (20, "rad", "chest")
    assert np.corrcoef(motion.values, beat)[0, 1] > 0.85


@pytest.mark.parametrize("parameters", [{"range_m": (0.5, 0.1)}, {"drift_hz": 0}])
def test_bad_parameters_are_refused_by_name(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        WristRadar(**parameters)
