import pytest

import cuffless
from cuffless.testing import CHECKS, assert_conforms
from support.toy import cli, write_plugin

FAULTY = {
    "types": "Level.extract = lambda self, signal, facts: signal",
    "repeatable": """
        class Line(Line):
            def fit(self, examples, context):
                super().fit(examples, context)
                self.line_ += np.random.default_rng().normal(size=(2, 2))
        """,
    "inputs-unchanged": """
        class Line(Line):
            def predict(self, signal, facts):
                signal.features["level"][0] += 1
                return super().predict(signal, facts)
        """,
    "independent": """
        class Level(Level):
            def extract(self, signal, facts):
                beats = super().extract(signal, facts)
                self._seen = [*getattr(self, "_seen", []), signal.values.mean()]
                return Beats(beats.time_s, {"level": beats.features["level"] - np.mean(self._seen)})

            def fit(self, examples, context):
                self.fitted_ = True
        """,
    "saved-state": """
        class Line(Line):
            bias = 0

            def fit(self, examples, context):
                super().fit(examples, context)
                self.bias = 3

            def predict(self, signal, facts):
                return super().predict(signal, facts).shifted(self.bias, self.bias)
        """,
    "bad-signals": """
        class Level(Level):
            def extract(self, signal, facts):
                return Beats(signal.times_s[:1], {"level": signal.values[[100]]})
        """,
    "light-import": "import sklearn",
}


def failed(findings):
    return {finding.check: finding.message for finding in findings if finding.outcome == "failed"}


def test_a_sound_plugin_passes_every_check(toy_study, toy_plugin):
    findings = cuffless.check("toy", dataset=toy_study, plugins=[toy_plugin])
    assert [(finding.check, finding.outcome) for finding in findings] == [(name, "passed") for name in CHECKS]


@pytest.mark.parametrize("check", CHECKS)
def test_each_check_has_a_plugin_that_fails_it(check, toy_study, tmp_path):
    options = {"dataset": toy_study, "plugins": [write_plugin(tmp_path, FAULTY[check])]}
    with pytest.raises(AssertionError, match=f"{check}: .*Fix: "):
        assert_conforms("toy", check, **options)
    if check != "independent":  # what that one remembers of its training subjects is not saved either
        for other in set(CHECKS) - {check} if check != "types" else ():
            assert_conforms("toy", other, **options)


def test_a_method_that_always_abstains_does_not_pass(toy_study, tmp_path):
    plugin = write_plugin(tmp_path, "Line.predict = lambda *_: Estimates.constant(np.nan, np.nan)")
    assert "no estimate" in failed(cuffless.check("toy", dataset=toy_study, plugins=[plugin]))["types"]


def test_a_method_that_cannot_be_tried_does_not_pass(toy_study):
    assert "--dataset" in failed(cuffless.check("pat", dataset=toy_study))["types"]


def test_the_command_exits_with_1(toy_study, tmp_path):
    status, out, _ = cli(
        "check", "toy", "--dataset", toy_study, "--plugin", write_plugin(tmp_path, FAULTY["saved-state"])
    )
    assert (status, "underscore" in out) == (1, True)
