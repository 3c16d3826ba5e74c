from dataclasses import replace

import pytest

from cuffless.plugin import Measure, Observation, Plot, Table
from cuffless.signals import Facts, Sensors, Truth, Waveform
from cuffless_mmrbp.analysis import artery_search, pulse_recovery
from cuffless_mmrbp.pulse import contact_pulse, fir_pulse
from cuffless_mmrbp.search import Cell, SkinMotion
from support.mmrbp import pulse

FINGER = Waveform(3 + pulse(), 100.0)
EARLY_AND_INVERTED = SkinMotion(-pulse(delay_s=-0.1), 100.0, strongest=Cell(0.2, 35))


def seen(signal, pulses=None, gain_db=6.0):
    values = {"wrist_artery_range_m": 0.15, "wrist_artery_azimuth_deg": 0, "wrist_reflector_gain_db": gain_db}
    return Observation(
        "s", "r", "", Facts(), (), signal, pulses, "", Sensors({"ppg": FINGER}), Truth({}, {}, values)
    )


def test_only_recordings_with_a_stronger_reflector_count_and_an_abstention_is_a_miss():
    cells = [Cell(0.14, 10), Cell(0.14, 20), Cell(0.23, 0)]
    hit, *misses = (replace(EARLY_AND_INVERTED, chosen=cell) for cell in cells)
    chosen, strongest = artery_search([*map(seen, [hit, *misses, None]), seen(hit, gain_db=-3)])
    assert (chosen.value, chosen.count, strongest.value) == (25, 4, 0)


def test_similarity_keeps_lag_and_sign_except_where_it_says_so():
    findings = list(pulse_recovery([seen(EARLY_AND_INVERTED, contact_pulse(FINGER, 50.0)), seen(None)]))
    cosine = {f.name.partition(": ")[2]: f.value for f in findings if isinstance(f, Measure)}
    assert cosine["translated pulse"] == pytest.approx(1)
    assert cosine["FIR filter"] < 0
    assert cosine["FIR filter at its best lag and sign"] > 0.95
    table, plot = findings[-2:]
    assert isinstance(table, Table)
    assert [row[:2] for row in table.rows] == [("60 to 80", 1)]
    assert isinstance(plot, Plot)
    assert len(plot.series) == 3


def test_the_fir_ablation_claims_no_translation():
    findings = pulse_recovery([seen(EARLY_AND_INVERTED, fir_pulse(EARLY_AND_INVERTED, 50.0))])
    names = [finding.name for finding in findings if isinstance(finding, Measure)]
    assert len(names) == 3
    assert all("FIR" in name for name in names)


def test_without_truth_or_a_finger_sensor_there_is_nothing_to_report():
    real = replace(seen(EARLY_AND_INVERTED, FINGER), sensors=Sensors({}), truth=None)
    assert [*artery_search([real]), *pulse_recovery([real])] == []
