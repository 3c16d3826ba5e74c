"""A wrapped regressor's rows are kept from fold to fold."""

import numpy as np
import pandas as pd
import pytest

import cuffless
from cuffless.plugin import Context, Example, from_regressor
from cuffless.signals import Beats, Facts, Reading
from support.toy import edit_study, estimates, write_plugin

KEPT = """
from sklearn.linear_model import Ridge
Line = from_regressor(Ridge(alpha=0.01))
"""
ANEW = """
class Line(Line):
    def fit(self, examples, context):
        log("fit")
        super().fit(examples, context)
"""
LEARNING = """
class Level(Level):
    def fit(self, examples, context):
        self.centre_ = np.mean([example.signal.values.mean() for example in examples])

    def extract(self, signal, facts):
        return Beats(signal.times_s[:1], {"level": np.array([signal.values.mean() - self.centre_])})
"""


def run(study, folder, changes, name="toy"):
    plugins = [write_plugin(folder, changes, name)]
    return estimates(cuffless.run(study, methods=[name], plugins=plugins), name)


@pytest.mark.parametrize("extractor", ["", LEARNING], ids=["fixed", "learning"])
def test_kept_rows_give_what_a_fit_on_the_examples_gives(toy_study, tmp_path, toy_calls, extractor):
    kept = run(toy_study, tmp_path, extractor + KEPT)
    pd.testing.assert_series_equal(kept, run(toy_study, tmp_path, extractor + KEPT + ANEW, "anew"))
    assert kept.notna().all() and toy_calls().count("fit") == 5


def test_kept_rows_bring_no_subject_its_own_pressures(toy_study, tmp_path, fresh_cache):
    def raise_one(table):
        table.loc[table["subject"] == "002", "sbp"] += 30

    before = run(toy_study, tmp_path, KEPT)
    edit_study(toy_study, raise_one)
    moved = (run(toy_study, tmp_path, KEPT) - before).abs().groupby("subject").max()
    assert moved["002"] == 0 and (moved.drop("002") > 1).all()


def test_rows_follow_the_first_readings_features_by_name():
    from sklearn.dummy import DummyRegressor

    def example(group, sbp, **features):
        beats = Beats(np.zeros(1), {name: np.array([value]) for name, value in features.items()})
        return Example(beats, Facts(), group, (Reading(sbp, 70), Reading(0, 0, start_s=5, end_s=6)))

    estimator = from_regressor(DummyRegressor())(demographics=False)
    estimator.fit(
        [example(0, 110, a=1, b=2), example(0, 120, b=4, a=3), example(1, 130, c=9, b=6)], Context()
    )
    np.testing.assert_array_equal(estimator.rows_, [[1, 2], [3, 4], [np.nan, 6]])
    assert (estimator.pressures_[:, 0].tolist(), estimator.groups_.tolist()) == ([110, 120, 130], [0, 0, 1])
