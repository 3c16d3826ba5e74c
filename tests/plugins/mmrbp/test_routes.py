import pytest

import cuffless
from cuffless.testing import assert_conforms
from support.quick_mmrbp import QUICK


def rows_of(result):
    assert not result.failures
    return result.leaderboard.query("method == 'mmrbp'")


def test_the_method_keeps_the_plugin_contract():
    assert_conforms("mmrbp", settings={**QUICK, "sim-small.duration_s": 6})


def test_the_native_route_runs_from_raw_samples_and_reports_its_stages(tmp_path):
    settings = {**QUICK, "sim.subjects": 3, "sim.recordings": 2}
    result = cuffless.run("sim-small", methods=["mmrbp"], settings=settings, out=tmp_path / "out")
    rows = rows_of(result)
    assert set(rows.route) == {"native"}
    assert (rows.coverage == 1).all()
    assert "translated pulse" in str(result.record["methods"]["mmrbp"]["analysis"])


@pytest.mark.parametrize(("name", "route"), [("airbp", "wrist-pulse"), ("bidmc", "ppg")])
def test_real_pulses_enter_at_the_transfer_network(real_data, tmp_path, name, route):
    result = cuffless.run(
        name, data=real_data(name), methods=["mmrbp"], settings=QUICK, folds=2, out=tmp_path / "out"
    )
    rows = rows_of(result)
    assert set(rows.route) == {route}
    assert (rows.coverage > 0.95).all()
