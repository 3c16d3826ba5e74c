import json
import subprocess
import sys

import pytest

import cuffless
from support.toy import cli, write_plugin

CONTRACT = """dataset protocol method target route subjects readings coverage mae mae_ci me sd rmse
bhs ieee1708 aami1 aami2 skill skill_ci rank"""


def test_a_failed_method_shows_in_the_table_and_the_status(toy_study, tmp_path):
    plugin = write_plugin(tmp_path, "Line.fit = lambda *_: 1 / 0")
    status, out, err = cli("run", toy_study, "-m", "toy", "--plugin", plugin, "--out", tmp_path / "out")
    assert status == 1
    assert all(word in out for word in ("demographics", "toy", "failed"))
    assert ("ZeroDivisionError" in err, "Traceback" in err) == (True, False)
    status, out, _ = cli("score", tmp_path / "out" / "predictions.csv", "--json")
    assert json.loads(out) == json.loads((tmp_path / "out" / "leaderboard.json").read_text())
    assert set(json.loads(out)[0]) >= set(CONTRACT.split())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "ppgbp"], "Did you mean 'ppg-bp'"),
        (["run", "no/such"], "no such folder"),
        (["run", "sim", "--set", "x"], "has no value"),
        (["score", "absent.csv"], "absent.csv"),
        (["list", "method"], "Did you mean 'methods'"),
        (["verify", "."], "not a result folder"),
        (["run", "sim", "--jobs", "0"], "--jobs"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(words, message, tmp_path):
    status, out, err = cli(*words, cwd=tmp_path)
    assert (status, out, message in err, "Traceback" in err) == (2, "", True, False)
    assert not list(tmp_path.iterdir())


def test_help_and_list_import_nothing_heavy():
    program = """
import sys
from cuffless.cli.app import make_app
for words in (["--help"], *(["list", kind] for kind in ("methods", "datasets", "protocols", "plugins"))):
    make_app()(words, standalone_mode=False)
print("light:", not {"pandas", "scipy"} & set(sys.modules))
make_app()(["list", "stages"], standalone_mode=False)
print("lighter than torch:", not {"torch", "jax", "sklearn"} & set(sys.modules))
"""
    out = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", program], capture_output=True, encoding="utf-8", check=True
    ).stdout
    assert "light: True" in out
    assert "lighter than torch: True" in out
    assert "broken" not in out


def test_every_public_function_is_documented():
    for name in cuffless.__all__:
        assert getattr(cuffless, name).__doc__, name
