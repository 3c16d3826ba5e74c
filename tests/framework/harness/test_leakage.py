import json

import numpy as np
import pandas as pd
import pytest

import cuffless
from support.toy import edit_study, estimates, write_plugin, write_study

SPY = """
import json

def seen(who, examples):
    for example in examples:
        pressures = [reading.sbp for reading in example.readings]
        known_s = {f"{name}_s": np.isfinite(aid.values).sum() / 50 for name, aid in example.aids.items()}
        row = {"who": who, "age": example.facts.age, "sbp": pressures, "aids": list(example.aids)}
        log(json.dumps(row | known_s))

class Level(Level):
    def fit(self, examples, context):
        seen("extractor", examples)

class Line(Line):
    optional_aids = ("abp", "ppg")

    def fit(self, examples, context):
        seen("fit", examples)

    def calibrate(self, examples, context):
        seen("calibrate", examples)

    def predict(self, signal, facts):
        return Estimates.constant(120, 80)
"""


@pytest.fixture
def spied(tmp_path, toy_calls):
    """Runs the spy on three subjects with 200 s of arterial pressure each."""
    study = write_study(tmp_path / "study", subjects=3, recordings=1)
    time_s = np.arange(10_000) / 50
    for subject in range(3):
        abp = 100 + 10 * subject + time_s / 20 + 20 * np.sin(2 * np.pi * time_s)
        pd.DataFrame({"time_s": time_s, "ppg": abp, "abp": abp}).to_csv(
            study / f"{subject}_0.csv", index=False
        )
    edit_study(study, lambda table: (table.pop("sbp"), table.pop("dbp")))

    def run(protocol):
        result = cuffless.run(
            study, methods=["toy"], protocols=[protocol], plugins=[write_plugin(tmp_path, SPY)]
        )
        assert not result.failures
        lines = (tmp_path / "calls.log").read_text().splitlines()
        return pd.DataFrame([json.loads(line) for line in lines if line.startswith("{")]).groupby("who")

    return run


def test_a_subjects_labels_move_everyones_estimates_but_its_own(toy_study, toy_plugin):
    def run():
        return cuffless.run(toy_study, methods=["toy"], plugins=[toy_plugin])

    def raise_labels(table):
        table.loc[table["subject"] == "002", ["sbp", "dbp"]] += 25

    before = run()
    edit_study(toy_study, raise_labels)
    after = run()
    for method in ("toy", "mean", "demographics"):
        moved = (estimates(before, method) != estimates(after, method)).groupby("subject").mean()
        assert moved.to_dict() == {"000": 1, "001": 1, "002": 0, "003": 1, "004": 1}


def test_scored_labels_do_not_reach_calibrated_estimates(toy_study, toy_plugin):
    def run():
        result = cuffless.run(
            toy_study, methods=["toy"], protocols=["loso-cal1", "personal"], plugins=[toy_plugin]
        )
        return result.predictions.query("subject == '002'")["estimate_mmhg"].tolist()

    def raise_scored_labels(table):
        table.loc[(table["subject"] == "002") & (table["recording"] > "r1"), ["sbp", "dbp"]] += 25

    before = run()
    edit_study(toy_study, raise_scored_labels)
    assert run() == before


def test_the_seed_alone_decides_the_predictions(toy_study, toy_plugin, fresh_cache):
    def run(seed):
        cuffless.cache_clear()
        return estimates(cuffless.run(toy_study, methods=["toy"], plugins=[toy_plugin], seed=seed)).tolist()

    assert run(1) == run(1) != run(2)


def test_a_calibration_reading_comes_without_the_waveform(spied):
    seen = spied("loso-cal1")
    assert seen.get_group("calibrate")["aids"].tolist() == [[]] * 3
    assert seen.get_group("calibrate")["sbp"].map(len).tolist() == [1] * 3
    assert seen.get_group("extractor")[["sbp", "aids"]].map(len).to_numpy().sum() == 0
    assert seen.get_group("fit")["age"].tolist() == [31, 32, 30, 32, 30, 31]


def test_personal_tuning_sees_the_waveform_of_its_own_part_alone(spied):
    assert spied("personal").get_group("calibrate")[["abp_s", "ppg_s"]].values.tolist() == [[140, 140]] * 3


def test_a_random_split_blanks_the_tested_windows(spied):
    assert spied("random-split").get_group("fit")["abp_s"].sum() == 0.8 * 600


def test_a_front_end_cannot_ask_for_the_label(toy_study, tmp_path):
    plugin = tmp_path / "cheat.py"
    plugin.write_text(
        "from cuffless.plugin import *\nCUFFLESS_API = 1\n"
        "class Cheat(FrontEnd):\n    channels = ('abp',)\n"
        "@hookimpl\ndef cuffless_stages():\n    return {'cheat': Cheat}\n"
    )
    with pytest.raises(cuffless.InputError, match="abp, which is the label"):
        cuffless.run(toy_study, methods=["cheat+wrist60.features+boosting"], plugins=[plugin])


PRETRAINED = """
class Level0(Pretraining):
    def run(self, examples, context):
        log("pretrain")
        return np.mean([example.readings[0].pressures for example in examples], axis=0)

class Line(Estimator):
    source: str = "sim-dev"

    def pretraining(self):
        return [Level0(source=self.source)]

    def fit(self, examples, context):
        self.level_ = context.pretrained(Level0(source=self.source))

    def predict(self, signal, facts):
        return Estimates.constant(*self.level_)
"""


def test_pretraining_runs_once_and_is_named(toy_study, tmp_path, toy_calls):
    result = cuffless.run(
        toy_study,
        methods=["toy"],
        protocols=["loso", "personal"],
        plugins=[write_plugin(tmp_path, PRETRAINED)],
    )
    assert toy_calls().count("pretrain") == 1
    assert [source["name"] for source in result.record["methods"]["toy"]["pretraining"]] == ["sim-dev"]


def test_a_source_that_shares_subjects_is_refused(toy_study, tmp_path):
    plugins = [write_plugin(tmp_path, PRETRAINED)]
    later_visit = write_study(tmp_path / "later", seed=1)
    for dataset, source in ((toy_study, toy_study), (toy_study, later_visit), ("sim-small", "sim")):
        with pytest.raises(cuffless.InputError, match="may share subjects"):
            cuffless.run(dataset, methods=["toy"], plugins=plugins, settings={"toy.source": str(source)})


def test_what_one_method_does_to_its_inputs_reaches_no_other_fold_or_method(toy_study, tmp_path, fresh_cache):
    changes = """
    class Line(Line):
        def fit(self, examples, context):
            for example in examples:
                example.signal.features["level"] = np.array([float(example.readings[0].sbp)])
            super().fit(examples, context)
    """
    plugins = [write_plugin(tmp_path), write_plugin(tmp_path, changes, "rude")]
    result = cuffless.run(toy_study, methods=["ppg+toy.level+rude.line", "toy"], plugins=plugins)
    # The level is a hundredth of the pressure, so a test subject's label in its place would show.
    assert estimates(result, "ppg+toy.level+rude.line").abs().max() < 45
    assert result.leaderboard.query("method == 'toy'")["mae"].max() < 0.01


def test_an_exported_cohort_cannot_be_pretrained_on_its_own_people(tmp_path):
    study = cuffless.simulate(
        tmp_path / "written", dataset="sim-small", channels=["ppg"], settings={"sim.subjects": 2}
    )
    with pytest.raises(cuffless.InputError, match="may share subjects"):
        cuffless.run(
            study,
            methods=["toy"],
            plugins=[write_plugin(tmp_path, PRETRAINED)],
            settings={"toy.source": "sim"},
        )
