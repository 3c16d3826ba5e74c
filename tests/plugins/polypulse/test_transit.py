import numpy as np
import pytest

from cuffless_polypulse.transit import pair_sites, pick_peaks, steady, transit_ms


def bumps(centres_s, heights):
    return np.exp(-0.5 * (np.subtract.outer(np.arange(500) / 125, centres_s) / 0.02) ** 2) @ heights


def test_peaks_are_high_enough_300_ms_apart_and_between_samples():
    probability = bumps([0.503, 0.7, 1.5, 2.4171], [0.9, 0.7, 0.3, 0.8])
    assert pick_peaks(probability, 125, 0.5) == pytest.approx([0.503, 2.4171], abs=1e-5)


def test_the_edge_of_a_gap_is_no_peak():
    probability = bumps([1.0, 2.0], [1, 1])
    probability[125:150] = np.nan
    assert pick_peaks(probability, 125, 0.5) == pytest.approx([2.0])


@pytest.mark.parametrize("interval_s", [1.2, 0.36])
def test_sites_pair_without_a_reference_though_each_misses_beats(interval_s):
    beats_s = interval_s * np.arange(1, 7)
    beats = pair_sites({"heart": beats_s[1:], "head": beats_s + 0.04, "wrist": np.delete(beats_s, 3) + 0.15})
    nan = np.nan
    expected = {
        "ptt_heart_wrist_ms": [nan, 150, 150, nan, 150, 150],
        "ptt_head_wrist_ms": [110, 110, 110, nan, 110, 110],
        "ptt_heart_neck_ms": [nan] * 6,
    }
    for pathway, values in expected.items():
        assert transit_ms(beats.fiducials, pathway) == pytest.approx(values, nan_ok=True)


def test_no_peaks_make_no_beats():
    assert len(pair_sites({"heart": np.empty(0)})) == 0


def test_the_gate_and_the_z_score_drop_beats_before_the_average():
    ptt_ms = np.array([100, 100, 100, 400, 105, 180, 100, 100, 100, 100.0])
    expected = [100, 101, 101, np.nan, 101, np.nan, 101, 101, 100, 100]
    assert steady(ptt_ms, (70, 190)) == pytest.approx(expected, nan_ok=True)


def test_four_beats_are_too_few():
    assert np.isnan(steady(np.full(4, 100.0))).all()
