import numpy as np
import pytest

from cuffless.dsp.beamforming import beam_power, beamform, steering
from cuffless.signals import Baseband

CARRIER_HZ = 77e9
WAVELENGTH_M = 299_792_458 / CARRIER_HZ
LINE = np.c_[np.arange(8) * WAVELENGTH_M / 2, np.zeros(8)]


def point_at(azimuth_deg, sweeps=5):
    values = 3 * np.exp(1j * np.pi * np.arange(8) * np.sin(np.radians(azimuth_deg))).astype(np.complex64)
    return Baseband(np.tile(values, (sweeps, 2, 1)), 100.0, carrier_hz=CARRIER_HZ, positions_m=LINE)


def test_thirty_degrees_is_a_quarter_turn_per_half_wavelength():
    assert steering(LINE, WAVELENGTH_M, 30) == pytest.approx(1j ** np.arange(8))
    assert steering(LINE[:, ::-1], WAVELENGTH_M, 50, 30) == pytest.approx(1j ** np.arange(8))


def test_the_angles_broadcast():
    assert steering(LINE, WAVELENGTH_M, np.zeros(5), np.zeros((3, 1))).shape == (3, 5, 8)


def test_a_point_keeps_its_amplitude_in_its_own_beam_and_vanishes_in_the_first_null():
    null_deg = np.degrees(np.arcsin(0.5 + 2 / 8))
    beams = beamform(point_at(30), [30, null_deg])
    assert beams.shape == (5, 2, 2)
    assert beams.dtype == np.complex64
    assert np.abs(beams[0, 0]) == pytest.approx([3, 0], abs=1e-5)
    assert beamform(point_at(30), 30).shape == (5, 2)


def test_beam_power_peaks_at_the_point_and_skips_lost_sweeps():
    baseband = point_at(-20)
    baseband.values[2] = np.nan
    angles = np.arange(-60, 61, 5)
    power = beam_power(baseband, angles)
    assert angles[power[0].argmax()] == -20
    assert power == pytest.approx(np.abs(beamform(baseband, angles)[0]) ** 2, abs=1e-4)


def test_one_channel_needs_no_geometry_but_several_do():
    assert beamform(Baseband(np.full((4, 2, 1), 2j), 20.0), 35) == pytest.approx(np.full((4, 2), 2j))
    with pytest.raises(ValueError, match="positions_m"):
        beamform(Baseband(np.ones((4, 2, 3), complex), 20.0), 0)
