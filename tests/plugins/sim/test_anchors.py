"""The model's output against measurements on people. With -s, the figures are printed."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, RidgeCV

from cuffless_sim.cohorts import Cohort


def per_beat_swing(wave, r_s):
    return np.median([np.ptp(wave.between(start, end).values) for start, end in pairwise(r_s)])


def average_shape(ppg, feet_s):
    """Each beat stretched to 40 points and scaled from 0 to 1."""
    times_s = np.linspace(feet_s[:-1], feet_s[1:], 40).T
    beat = np.median(np.interp(times_s, ppg.times_s, ppg.values), axis=0)
    return (beat - beat.min()) / np.ptp(beat)


def summary(recording):
    truth = recording.truth.load()
    events = truth.events

    def interval_ms(start, end):
        return 1000 * np.median(events[end] - events[start])

    return {
        "subject": recording.subject,
        "sbp": recording.sbp,
        "dbp": recording.dbp,
        "demographics": recording.facts.demographics(),
        "neck_path_cm": recording.facts.neck_path_cm,
        "arm_path_cm": recording.facts.arm_path_cm,
        "r_to_sic_ms": interval_ms("ecg_r", "neck_sic"),
        "ivc_ms": interval_ms("neck_sic", "neck_foot"),
        "r_to_finger_ms": interval_ms("ecg_r", "finger_foot"),
        "to_wrist_ms": interval_ms("heart_ao", "wrist_foot"),
        "to_neck_ms": interval_ms("heart_ao", "neck_foot"),
        "wrist_um": per_beat_swing(truth.motion["wrist"], events["ecg_r"]),
        "neck_um": per_beat_swing(truth.motion["neck"], events["ecg_r"]),
        "breathing_um": np.ptp(truth.motion["breathing"].values),
        "shape": average_shape(recording.channels["ppg"].load(), events["finger_foot"]),
    }


@pytest.fixture(scope="module")
def cohort():
    recordings = Cohort(subjects=100, duration_s=6, noise=0, motion=0).load().recordings
    return pd.DataFrame(map(summary, recordings))


def shown(name, value):
    print(f"\n{name}: {np.round(np.asarray(value), 2)}", end=" ")
    return value


def test_skin_motion(cohort):
    assert shown("wrist quartiles, µm", cohort.wrist_um.quantile([0.25, 0.75])).between(30, 50).all()
    assert shown("neck median, µm", cohort.neck_um.median()) == pytest.approx(200, rel=0.15)
    assert shown("breathing, µm", cohort.breathing_um.quantile([0.01, 0.99])).between(1000, 4000).all()


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [  # Beutel et al. (2021), Table II and section II
        ("r_to_sic_ms", 77, 7),
        ("ivc_ms", 37, 8),
        ("r_to_finger_ms", 221, 19),
        ("neck_path_cm", 9.5, 1.5),
        ("arm_path_cm", 87.4, 7.6),
    ],
)
def test_intervals_and_paths(cohort, name, mean, sd):
    # The paper has ten subjects, so its means are good to a third of an SD and its SDs to a quarter.
    assert shown(name, cohort[name].mean()) == pytest.approx(mean, abs=sd / 3)
    assert shown("SD", cohort[name].std()) == pytest.approx(sd, rel=0.25)


def test_transit_to_the_wrist(cohort):
    assert shown("AO to wrist, ms", cohort.to_wrist_ms.quantile([0.005, 0.995])).between(70, 190).all()


def test_pressures_are_spread_as_iso_81060_asks(cohort):
    sbp, dbp = cohort.sbp, cohort.dbp
    shares = np.mean([sbp <= 100, sbp >= 140, sbp >= 160, dbp <= 60, dbp >= 85, dbp >= 100], axis=1)
    assert (shown("shares", shares) >= [0.05, 0.2, 0.05, 0.05, 0.2, 0.05]).all()
    assert 0.3 <= np.stack(cohort.demographics)[:, 1].mean() <= 0.7


def test_pressure_moves_within_subjects(cohort):
    spreads = cohort.groupby("subject").sbp.std()
    assert shown("quartiles of SBP's SD", spreads.quantile([0.25, 0.5, 0.75])).between(8, 15).all()


@pytest.mark.parametrize("transit", ["to_wrist_ms", "to_neck_ms"])
def test_transit_time_follows_pressure_loosely(cohort, transit):
    correlations = [rows[transit].corr(rows.dbp) for _, rows in cohort.groupby("subject")]
    assert -0.9 < shown(f"r of {transit}", np.median(correlations)) < -0.6


def test_demographics_explain_part_of_pressure(cohort):
    known = np.stack(cohort.demographics)
    assert 0.2 < shown("R²", LinearRegression().fit(known, cohort.sbp).score(known, cohort.sbp)) < 0.4


@pytest.mark.parametrize("target", ["sbp", "dbp"])
def test_clean_ppg_shape_does_not_give_pressure_away(cohort, target):
    shapes, pressures = np.stack(cohort["shape"]), cohort[target].to_numpy()
    ridge_errors, mean_errors = [], []
    for subject in cohort.subject.unique():
        held = (cohort.subject == subject).to_numpy()
        model = RidgeCV(np.logspace(-3, 1, 5)).fit(shapes[~held], pressures[~held])
        ridge_errors.append(np.abs(model.predict(shapes[held]) - pressures[held]).mean())
        mean_errors.append(np.abs(pressures[~held].mean() - pressures[held]).mean())
    assert shown(f"{target} skill", 1 - np.mean(ridge_errors) / np.mean(mean_errors)) < 0.35
