from dataclasses import replace

import numpy as np
import pytest

from cuffless.plugin import Abstain, InputError
from cuffless.signals import Facts, Sensors, Waveform
from cuffless_cptt.extractor import ArrivalSegmenter
from cuffless_cptt.frontend import TrackedDistension, WallTracker, _drift
from cuffless_cptt.walls import find_walls
from support import carotid

DURATION_S = 3.3
ECG = carotid.ecg(DURATION_S)
DIAMETER_UM = 6000 + 400 * carotid.pulse(DURATION_S)
SWAY_UM = 200 * np.sin(2 * ECG.times_s)
WALLS_M = (13_000 + SWAY_UM[:, None] + DIAMETER_UM[:, None] * [-0.4, 0.6]) / 1e6


@pytest.fixture(scope="module")
def capture():
    return carotid.scan(WALLS_M, carotid.probe(4))


def process(capture, ecg=ECG, **parameters):
    return WallTracker(**parameters).process(Sensors({"ultrasound": capture, "ecg": ecg}))


def test_the_diameter_is_recovered_whatever_both_walls_do_together(capture):
    distension = process(capture)["distension"]
    assert distension.values.shape == (len(capture), 2)
    error_um = distension.values[1:] - DIAMETER_UM[1:, None]
    assert np.abs(error_um).max() < 15
    assert np.ptp(error_um, axis=0).max() < 10


def test_the_fiducials_survive_the_whole_chain_on_a_later_clock(capture):
    beats = ArrivalSegmenter().extract(
        process(replace(capture, start_s=5.0), replace(ECG, start_s=5.0)), Facts()
    )
    r_s = 5 + carotid.r_times(DURATION_S)
    np.testing.assert_allclose(beats.fiducials["neck_sic"], r_s + carotid.SIC_S, atol=0.002)
    np.testing.assert_allclose(beats.fiducials["neck_foot"], r_s + carotid.FOOT_S, atol=0.001)


def test_an_echo_below_the_nominal_frequency_keeps_its_scale():
    values = process(carotid.scan(WALLS_M, carotid.probe(4), frequency_hz=6.5e6))["distension"].values[1:, 0]
    assert np.ptp(values) == pytest.approx(np.ptp(DIAMETER_UM), rel=0.04)


def test_lost_frames_are_missing_and_spoil_nothing_else(capture):
    rf = capture.read(0, len(capture)).copy()
    rf[900:905] = np.nan
    values = process(replace(capture, read=lambda start, stop: rf[start:stop]))["distension"].values[:, 0]
    assert np.isnan(values[900:905]).all()
    assert np.isnan(values).sum() < 10
    assert np.nanmax(np.abs(values - DIAMETER_UM)) < 30


def test_drift_is_followed_but_a_hop_to_another_wall_layer_is_not():
    gates, true_um = np.arange(0, 240_000, 400), 0.005 * np.arange(240_000) - 6000
    excess_um = true_um[gates] + 600 * (gates % 8000 < 1600)
    assert np.abs(_drift(gates, excess_um, 240_000) - true_um).max() < 100


def test_the_ppg_is_handed_on_if_there_is_one(capture):
    assert set(WallTracker().process(Sensors({"ultrasound": capture, "ecg": ECG, "ppg": ECG}))) == {
        "distension",
        "ecg",
        "ppg",
    }


def test_a_slanted_artery_is_found_beside_a_brighter_layer():
    z_m, line = np.arange(5e-3, 25e-3, 1e-4), np.arange(32)[:, None]
    anterior_m = 11e-3 + 1e-4 * line
    posterior_m = anterior_m + 7e-3
    speckle = np.random.default_rng(0).exponential(1, (32, len(z_m)))
    power = speckle * np.where((z_m > anterior_m) & (z_m < posterior_m), 0.01, 1)
    for depth_m, strength in (anterior_m, 20), (posterior_m, 20), (6.5e-3, 100):
        power = power + strength * np.exp(-(((z_m - depth_m) / 1.5e-4) ** 2))
    np.testing.assert_allclose(
        find_walls(power, z_m, (4e-3, 11e-3), 6.0), [anterior_m[:, 0], posterior_m[:, 0]], atol=5e-5
    )


@pytest.mark.parametrize("level", [0.0, 1.0, np.nan])
def test_no_artery_means_no_distension(capture, level):
    def noise(start, stop):
        return level * np.random.default_rng(start).standard_normal((stop - start, 4, 448), np.float32)

    with pytest.raises(Abstain, match="no artery"):
        process(replace(capture, read=noise))


def test_what_cannot_be_tracked_is_declined(capture):
    with pytest.raises(Abstain, match="R-peaks"):
        process(capture, Waveform(np.zeros(2000), 500.0))
    with pytest.raises(Abstain, match="frame rate"):
        process(replace(capture, rate_hz=30.0))
    with pytest.raises(Abstain, match="too small"):
        process(capture, depths_mm=(30.0, 40.0))
    with pytest.raises(Abstain, match="too slowly"):
        TrackedDistension().process(carotid.tracked(rate_hz=50.0))


@pytest.mark.parametrize("parameters", [{"workers": 0}, {"f_number": np.nan}, {"depths_mm": (20.0, 5.0)}])
def test_bad_parameters_are_refused(parameters):
    with pytest.raises(InputError, match=next(iter(parameters))):
        WallTracker(**parameters)
