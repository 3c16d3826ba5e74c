from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.plugin import Abstain
from cuffless.signals import Facts, Sensors, Waveform
from cuffless_cptt.extractor import ArrivalSegmenter
from cuffless_cptt.pathways import bramwell_hill_m_per_s
from support import carotid

PAPER = Facts(neck_path_cm=9.5, arm_path_cm=87.4)
BEATS = len(carotid.r_times(8.0))


def extract(sensors, **parameters):
    return ArrivalSegmenter(**parameters).extract(sensors, PAPER)


def with_distension(sensors, **changes):
    return Sensors({**sensors, "distension": replace(sensors["distension"], **changes)})


def finger(foot_s, rate_hz=500.0):
    return Waveform(carotid.pulse(8.0, foot_s, None, rate_hz), rate_hz)


def test_the_papers_intervals_give_the_papers_velocities():
    beats = extract(Sensors({**carotid.tracked(), "ppg": finger(carotid.FINGER_S)}))
    for name, value in {"cptt_ms": 57, "ivc_ms": 37, "cpat_ms": 94, "ppat_ms": 201}.items():
        np.testing.assert_allclose(beats.features[name], value, atol=1.5)
    for name, value in {"cpwv_ptt": 4.2, "cpwv_pat": 2.5, "ppwv_pat": 4.3}.items():
        np.testing.assert_allclose(beats.features[f"{name}_m_per_s"], value, atol=0.1)
    np.testing.assert_allclose(beats.features["heart_per_min"][1:], 75, atol=0.1)


@given(st.floats(0.06, 0.1), st.floats(0.035, 0.055), st.sampled_from([250.0, 500.0, 1000.0]))
def test_fiducials_are_found_between_samples(sic_s, ivc_s, rate_hz):
    beats = extract(carotid.tracked(3.3, 1, 0.0, sic_s=sic_s, foot_s=sic_s + ivc_s, rate_hz=rate_hz))
    r_s = carotid.r_times(3.3)
    np.testing.assert_allclose(beats.fiducials["neck_foot"], r_s + sic_s + ivc_s, atol=0.0004)
    np.testing.assert_allclose(beats.fiducials["neck_sic"], r_s + sic_s, atol=0.002)


@pytest.mark.parametrize("noise_um", [0.0, 0.05, 0.5, 2.0])
def test_a_missing_sic_is_not_made_out_of_noise(noise_um):
    beats = extract(carotid.tracked(sic_s=None, noise_um=noise_um))
    assert np.isnan(beats.features["cptt_ms"]).all()
    assert set(beats.faults["cPTT"]) == {"no SIC"}
    np.testing.assert_allclose(beats.features["cpat_ms"], 94, atol=2)


def test_a_jump_disqualifies_both_of_its_sides():
    late_s = 0.02 * (np.arange(BEATS) == 4)
    beats = extract(carotid.tracked(sic_s=carotid.SIC_S + late_s, foot_s=carotid.FOOT_S + late_s))
    assert np.flatnonzero(np.isnan(beats.features["cptt_ms"])).tolist() == [4, 5]
    assert beats.select(np.array([3, 4])).faults["cPTT"].tolist() == ["", "cPTT jumps between beats"]
    assert np.isfinite(beats.features["cpat_ms"]).all()


def test_limits_apply_before_the_electromechanical_delay_is_taken_off():
    inside, outside = (extract(carotid.tracked(sic_s=s, foot_s=s + 0.04)) for s in (0.05, 0.13))
    np.testing.assert_allclose(inside.features["cptt_ms"], 30, atol=1.5)
    assert set(outside.faults["cPTT"]) == {"cPTT out of range"}


@pytest.mark.parametrize(("dead", "valid"), [(2, True), (3, False)])
def test_a_beat_needs_half_its_lines(dead, valid):
    sensors = carotid.tracked()
    values = sensors["distension"].values.copy()
    values[:, :dead] = np.nan
    beats = extract(Sensors({**with_distension(sensors, values=values), "ppg": finger(0.2)}))
    assert np.isfinite(beats.features["cptt_ms"]).tolist() == [valid] * BEATS


def test_a_recording_needs_half_the_beats_that_it_covers():
    sensors = carotid.tracked()
    values = sensors["distension"].values.copy()
    assert np.isfinite(extract(with_distension(sensors, values=values[:1200])).features["cptt_ms"]).sum() == 3
    values[1200:] = np.nan
    beats = extract(with_distension(sensors, values=values))
    assert np.isnan(beats.features["cptt_ms"]).all()
    assert beats.faults["cPTT"][0] == "fewer than half the beats are valid"


def test_the_diameter_needs_an_absolute_level_and_a_unit():
    sensors = carotid.tracked(sic_s=None)
    values = sensors["distension"].values
    in_mm = extract(with_distension(sensors, values=values[:, 0] / 1e3, unit="mm")).features
    np.testing.assert_allclose(in_mm["diameter_mm"], 6.5, atol=0.01)
    np.testing.assert_allclose(in_mm["distension_mm"], np.ptp(values) / 1e3, rtol=0.02)
    for changes in {"values": values - 6500}, {"unit": ""}:
        assert np.isnan(extract(with_distension(sensors, **changes)).features["diameter_mm"]).all()


def test_a_monitors_delayed_ppg_passes_all_but_the_papers_limit():
    sensors = Sensors({"ecg": carotid.ecg(8.0), "ppg": finger(0.48, 125.0)})
    assert "pPAT out of range" in extract(sensors, **ArrivalSegmenter.paper).faults["pPAT"]
    assert np.nanmedian(extract(sensors).features["ppat_ms"]) == pytest.approx(460, abs=3)


@pytest.mark.parametrize("values", [np.full(4000, 6.5), np.full(4000, np.nan), np.arange(5.0), np.empty(0)])
def test_a_useless_waveform_is_declined(values):
    with pytest.raises(Abstain, match="no pulse"):
        extract(with_distension(carotid.tracked(), values=values))


def test_bramwell_hill():
    # A tenth more diameter is 21 % more area, and 40 mmHg are 5333 Pa.
    assert bramwell_hill_m_per_s(6.0, 0.6, 40.0) == pytest.approx((5333 / 1060 / 0.21) ** 0.5, rel=1e-4)
