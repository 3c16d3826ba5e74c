import numpy as np
import pytest

from cuffless.plugin import InputError
from cuffless.signals import Sensors, Waveform
from cuffless_polypulse.labels import contact_times, peaks_before
from cuffless_polypulse.synchronise import clock_offset_s, radar_offset_s
from support.polypulse_scene import RATE_HZ, capture

FEET_S = 1.0 + 0.8 * np.arange(12)


def ringing(peaks_s, rate_hz=416.0):
    since_s = np.subtract.outer(np.arange(11 * rate_hz) / rate_hz, peaks_s)
    return (np.exp(-((since_s / 0.02) ** 2)) * np.cos(2 * np.pi * 20 * since_s)).sum(axis=1)


def test_every_site_is_timed_between_samples():
    # A straight upstroke from a level line has its foot where it starts.
    ppg = np.interp((np.arange(5200) / 500 - FEET_S[0]) % 0.8, [0, 0.15, 0.5, 0.8], [0, 1, 0, 0])
    leads_s = {"scg": 0.14, "carotid": 0.09, "bcg": 0.11}
    sensors = {name: Waveform(ringing(FEET_S - lead_s), 416.0) for name, lead_s in leads_s.items()}
    times_s = contact_times(Sensors({"ppg_wrist": Waveform(ppg, 500.0), **sensors}))
    assert times_s["wrist"][-12:] == pytest.approx(FEET_S, abs=0.006)
    for site, lead_s in zip(("heart", "neck", "head"), leads_s.values(), strict=True):
        assert times_s[site][-12:] == pytest.approx(FEET_S - lead_s, abs=0.001)


def test_the_refined_search_passes_over_a_higher_artefact():
    x = ringing(FEET_S - 0.14) + 3 * ringing(FEET_S[[3]] - 0.05) + 3 * ringing(FEET_S[[7]] - 0.25)
    assert peaks_before(Waveform(x, 416.0), FEET_S) == pytest.approx(FEET_S - 0.14, abs=0.002)


@pytest.mark.parametrize("values", [np.full(4000, 9.81), np.full(4000, np.nan), np.zeros(2)])
def test_a_dead_accelerometer_gives_no_label(values):
    assert np.isnan(peaks_before(Waveform(values, 416.0), FEET_S)).all()


def shake_m(times_s):
    since_s = times_s - 4
    return 4e-4 * np.exp(-((since_s / 0.5) ** 2)) * np.sin(2 * np.pi * (4 * since_s + 2 * since_s**2))


def accelerometer(rate_hz, start_s, behind_s):
    """Its clock reads `behind_s` less than the true time."""
    times_s = start_s + behind_s + np.arange(8 * rate_hz) / rate_hz
    values = (shake_m(times_s + 1e-4) - 2 * shake_m(times_s) + shake_m(times_s - 1e-4)) / 1e-8
    noise = np.random.default_rng(int(rate_hz)).normal(0, 0.005, len(times_s))
    return Waveform(9.81 + values + noise, rate_hz, start_s)


@pytest.mark.parametrize("behind_s", [0.3372, -0.75])
def test_a_shake_gives_the_offset_between_clocks(behind_s):
    found_s = clock_offset_s(accelerometer(500.0, 0.0, 0.0), accelerometer(416.0, 1.003, behind_s))
    assert found_s == pytest.approx(behind_s, abs=0.001)


def test_a_shake_before_the_radar_gives_the_offset():
    times_s = np.arange(8 * RATE_HZ) / RATE_HZ
    radar = capture([(0.3, -10.0, 1.0, shake_m(times_s))], times_s)
    assert radar_offset_s(radar, accelerometer(416.0, 0.0, 0.211)) == pytest.approx(0.211, abs=0.002)


def test_clocks_cannot_be_aligned_without_a_shake():
    with pytest.raises(InputError, match="flat or short"):
        clock_offset_s(accelerometer(500.0, 0.0, 0.0), Waveform(np.full(4000, 9.81), 500.0))
