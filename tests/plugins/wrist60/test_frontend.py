import warnings
from dataclasses import replace

import numpy as np
import pytest

from cuffless.dsp.filters import bandpass
from cuffless.plugin import Abstain, DataWarning, InputError
from cuffless.signals import Baseband, RadarCapture, RadarSettings, Sensors
from cuffless_wrist60.frontend import BestBin, ChestRadar, WornRadar
from support.pulse import pulse_train

LIGHT = 299_792_458.0
BGT60 = RadarSettings(58e9, 5.5e9 / 32e-6, 1e6, 32, False, np.array([[2.5e-3, 0], [0, 2.5e-3], [0, 0]]))
PULSE_UM = 40 * pulse_train(30).values
MIDDLE = slice(500, -500)


def echo(range_m, angle_deg=0.0, settings=BGT60):
    """The phase (sweeps, channels, samples) of a point at these ranges."""
    frequency_hz = settings.start_hz + settings.slope_hz_per_s * np.arange(32) / settings.sample_rate_hz
    across = settings.positions_m[:, :1] * np.sin(np.radians(angle_deg)) / settings.wavelength_m
    return 2 * np.pi * (frequency_hz * 2 * np.reshape(range_m, (-1, 1, 1)) / LIGHT + across)


def capture(samples, settings=BGT60, site="wrist"):
    return RadarCapture(settings, np.arange(len(samples)) / 250, lambda a, b: samples[a:b], site)


def worn(motion_um=PULSE_UM, angle_deg=0.0, noise=2.0, leakage=0.0):
    """12-bit samples around mid-scale. `leakage` is a static echo in the skin's bin, from another angle."""
    samples = (
        2048 + 600 * np.cos(echo(0.027 + motion_um * 1e-6, angle_deg)) + leakage * np.cos(echo(0.0262, -25))
    )
    samples += np.random.default_rng(0).normal(0, noise, samples.shape)
    return Sensors({"radar_worn": capture(np.round(samples).astype(np.float32))})


def agreement(found, true_um=PULSE_UM):
    """The correlation with the true motion, and the ratio of their amplitudes."""
    found, true_um = found.values[MIDDLE], true_um[MIDDLE]
    spans = [np.ptp(np.percentile(x, [2, 98])) for x in (found, true_um)]
    return np.corrcoef(found, true_um)[0, 1], spans[0] / spans[1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("noise", "leakage"), [(0.3, 900), (2, 0), (2, 900), (40, 0)])
def test_a_40_um_pulse_is_recovered_upright(sign, noise, leakage):
    pulse = WornRadar().process(worn(sign * PULSE_UM, noise=noise, leakage=leakage))
    r, gain = agreement(pulse)
    assert r >= 0.95
    assert gain == pytest.approx(1, abs=0.1)
    assert (pulse.site, pulse.rate_hz) == ("wrist", pytest.approx(250))


def test_an_ill_conditioned_circle_costs_the_scale_but_not_the_shape():
    assert WornRadar().process(worn(noise=2, leakage=900)).unit == "um"
    pulse = WornRadar().process(worn(noise=40, leakage=900))
    assert pulse.unit == "~um"
    assert agreement(pulse)[0] >= 0.95


def test_the_circle_of_a_drifting_strap_does_not_hide_the_pulse():
    # The static echo is a quarter turn from the artery's, so the pulse runs across the drift's circle.
    drift = np.exp(1j * np.linspace(0, 2, len(PULSE_UM)))
    iq = drift * (5j + np.exp(4j * np.pi * PULSE_UM / 5000))
    pulse = BestBin().process(Sensors({"baseband": Baseband(iq[:, None, None], 250, carrier_hz=60e9)}))
    assert agreement(pulse)[0] >= 0.95


def test_a_wandering_echo_is_not_taken_for_the_arcs_curve():
    # The echo's strength swings far more than a 0.1 rad arc bends, and partly in step with the pulse.
    swing = 0.002 * np.sin(np.arange(7500) / 21) + 0.008 * (PULSE_UM / 40 - 0.5) ** 2
    iq = (1 - swing) * np.exp(4j * np.pi * PULSE_UM / 5000)
    pulse = BestBin().process(Sensors({"baseband": Baseband(iq[:, None, None], 250, carrier_hz=60e9)}))
    assert pulse.unit == "~um"
    assert agreement(pulse)[1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("angle_deg", [-33.4, -8, 0, 4.5, 21])
def test_the_artery_is_located_under_stronger_leakage(angle_deg):
    sensors = worn(angle_deg=angle_deg, noise=10, leakage=900)
    assert WornRadar().angle_deg(sensors) == pytest.approx(angle_deg, abs=2)
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as caught:
        WornRadar().process(sensors)
    assert ["Move the radar" in str(one.message) for one in caught] == [True] * (abs(angle_deg) > 10)


def test_lost_chirps_stay_a_gap():
    samples = worn()["radar_worn"].read(0, 7500)
    samples[100:200] = np.nan
    pulse = WornRadar().process(Sensors({"radar_worn": capture(samples)}))
    assert np.array_equal(np.flatnonzero(np.isnan(pulse.values)), np.arange(100, 200))
    assert agreement(pulse)[0] >= 0.95


def test_one_antenna_gives_a_pulse_but_no_angle():
    single = replace(BGT60, positions_m=np.zeros((1, 2)))
    sensors = Sensors({"radar_worn": capture(worn()["radar_worn"].read(0, 7500)[:, :1], single)})
    assert agreement(WornRadar().process(sensors))[0] >= 0.95
    assert np.isnan(WornRadar().angle_deg(sensors))


@pytest.mark.parametrize(
    ("sweeps", "value"), [(0, 0), (1, 0), (100, 7), (999, 0), (999, 2048), (999, np.nan)]
)
def test_blank_captures_abstain(sweeps, value):
    blank = capture(np.full((sweeps, 3, 32), value, np.float32))
    for stage in (WornRadar(), ChestRadar()):
        with pytest.raises(Abstain):
            stage.process(Sensors({stage.channels[0]: blank}))


def test_the_chest_is_found_beside_a_stronger_wall():
    settings = replace(BGT60, is_complex=True)
    true_um = 5 * PULSE_UM + 2000 * np.sin(2 * np.pi * 0.25 * np.arange(7500) / 250)
    samples = 50 * np.exp(1j * echo(0.49 + true_um * 1e-6)) + 900 * np.exp(1j * echo(0.71))
    pulse = ChestRadar().process(
        Sensors({"radar_chest": capture(samples.astype(np.complex64), settings, "chest")})
    )
    expected_um = bandpass(true_um, 250, 0.75, 5)[::2]
    assert (pulse.site, pulse.unit) == ("chest", "um")
    assert pulse.values[MIDDLE] == pytest.approx(expected_um[MIDDLE], abs=5)


def test_baseband_without_a_carrier_gives_radians():
    iq = 2 + np.exp(1j * PULSE_UM / 40)
    pulse = BestBin().process(Sensors({"baseband": Baseband(iq[:, None, None], 250)}))
    assert pulse.unit == "rad"
    assert agreement(pulse, PULSE_UM / 40)[1] == pytest.approx(1, abs=0.1)


def test_bad_parameters_are_named():
    for name, value in {"band_hz": (5, 1), "circle_frames": 0, "range_bin": 16}.items():
        with pytest.raises(InputError, match=name):
            WornRadar(**{name: value}).process(worn())
