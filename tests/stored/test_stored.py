"""What each released format stored still opens. The samples are simulated, and are never edited."""

import shutil
from pathlib import Path

import pytest

import cuffless
from cuffless.io.study import read_study

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
MODELS = [model for folder in FORMATS for model in sorted((folder / "models").iterdir())]


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_study_and_its_results(folder, tmp_path):
    assert [recording.subject for recording in read_study(folder / "study").recordings][::2] == [
        "000",
        "001",
        "002",
    ]
    (verified,) = cuffless.verify(folder / "result", data=folder / "study")
    assert (verified.problems, verified.unchecked) == ([], [])
    cuffless.make_report([shutil.copytree(folder / "result", tmp_path / "result")])
    assert "wrist60" in (tmp_path / "result" / "index.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    settings = {"sim.subjects": 1, "sim.recordings": 2, "sim.duration_s": 10}
    return cuffless.simulate(
        tmp_path_factory.mktemp("visit") / "study", dataset="sim-small", settings=settings
    )


@pytest.mark.filterwarnings("ignore::cuffless.DataWarning")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: f"{model.parents[1].name}-{model.name}")
def test_a_model(model, visit):
    sbp, dbp = cuffless.predict(model, visit).groupby("target")["estimate_mmhg"].mean()[["sbp", "dbp"]]
    assert 50 < dbp < sbp < 170
