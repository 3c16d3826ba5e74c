import numpy as np
import pytest

from cuffless.plugin import Observation
from cuffless.signals import Facts, Reading, Truth, Waveform
from cuffless_cptt.analysis import analyse
from cuffless_cptt.extractor import ArrivalSegmenter
from cuffless_cptt.regressions import held_out_errors
from support import carotid


def observed(subject, sic_s, neck_cm):
    """Pressure lies exactly on a line through the central PWV, and the tracker reads a quarter too high."""
    shape = {"sic_s": sic_s, "foot_s": 0.125}
    signal, facts, r_s = carotid.tracked(4.0, **shape), Facts(neck_path_cm=neck_cm), carotid.r_times(4.0)
    pwv = 0.025 * neck_cm / ((sic_s or 0.08) - 0.02)
    events = {"ecg_r": r_s, "neck_sic": r_s + (sic_s or np.nan), "neck_foot": r_s + 0.125}
    truth = Truth(events, {"distension": Waveform(320 * carotid.pulse(4.0, **shape), 500.0)}, {})
    readings = (Reading(60 + 14 * pwv, 30 + 10 * pwv),)
    pulses = ArrivalSegmenter().extract(signal, facts)
    return Observation(subject, "r", "", facts, readings, signal, pulses, "", signal, truth)


@pytest.fixture(scope="module")
def parts():
    seen = [observed(f"s{cm}", sic_s, cm) for cm in (8, 9, 10, 12) for sic_s in (0.07, 0.085)]
    failed = Observation("x", "r", "", Facts(), (), None, None, "no artery", seen[0].sensors, None)
    found = analyse([failed, *seen, observed("none", None, 9)])
    return {getattr(part, "title", None) or part.name: part for part in found}


def test_stage_accuracy_is_measured_against_the_truth(parts):
    assert parts["distension r, worst recording"].value > 0.999
    assert parts["distension amplitude error, median"].value == pytest.approx(25, abs=0.1)
    assert abs(parts["neck_sic: median signed error"].value) < 1.5
    invented = parts["recordings without SIC in which one was reported"]
    assert (invented.value, invented.count) == (0, 1)


def test_table_two_finds_the_predictor_that_made_the_pressure(parts):
    table = next(part for title, part in parts.items() if "Table II" in title)
    rows = {row[1]: dict(zip(table.columns, row, strict=True)) for row in table.rows if row[0] == "SBP"}
    assert rows["cPWV from cPTT"]["R² (in-sample)"] > 0.99
    assert rows["cPWV from cPTT"]["Slope (in-sample)"] == pytest.approx(14, rel=0.05)
    assert rows["cPTT"]["MAE (subject left out)"] > rows["cPTT"]["MAD (in-sample)"] > 5
    assert table.note.startswith("8 readings of 4 subjects")


def test_noise_in_the_path_costs_correlation(parts):
    table = next(part for title, part in parts.items() if title.startswith("Sensitivity"))
    *_, measured, path, both = next(row for row in table.rows if row[:2] == ["SBP", "cPWV from cPTT"])
    assert measured > float(path.split()[0]) > float(both.split()[0])


def test_one_beat_and_the_reasons_are_shown(parts):
    marks = {s.name: s.x[0] for s in parts["One beat with its fiducials"].series if s.style == "points"}
    assert marks == pytest.approx({"SIC": 70, "systolic foot": 125}, abs=1.5)
    reasons = parts["Why beats were disqualified"]
    assert ["cPTT", "no SIC", 4, 11.1] in reasons.rows
    assert "no artery (1)" in reasons.note


def test_a_held_out_subject_has_no_say_in_its_own_line():
    errors = held_out_errors(np.array([0, 0, 1, 1, 2]), np.arange(5.0), np.array([0, 1, 2, 3, 14.0]))
    assert errors[4] == pytest.approx(-10)
