import pytest

import cuffless


@pytest.mark.filterwarnings("ignore::cuffless.errors.DataWarning")
def test_the_native_route_runs_from_raw_samples(tmp_path):
    result = cuffless.run(
        "sim-small",
        methods=["wrist60"],
        protocols=["loso", "loso-cal1"],
        settings={"sim.subjects": 4, "sim.recordings": 3, "sim.duration_s": 8, "wrist60.epochs": 2},
        out=tmp_path / "result",
        jobs=1,
    )
    assert not result.failures
    board = result.leaderboard.query("method == 'wrist60'")
    assert dict(zip(board.protocol, board.route, strict=True)) == {
        "loso": "native (unscaled)",
        "loso-cal1": "native",
    }
    assert (board.coverage >= 0.8).all()
    measures = {
        one["name"]: one["value"] for one in result.record["methods"]["wrist60"]["analysis"]["measures"]
    }
    assert 50 < measures["time in usable beats"] <= 100
