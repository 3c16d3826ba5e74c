import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cuffless
from cuffless.scoring.leaderboard import records


def table(errors, protocol="loso", **columns):
    """One reading per subject and error; `errors` maps a method to its errors, NaN for an abstention."""
    rows = [
        {
            "method": method,
            "subject": f"s{i}",
            "reference_mmhg": 100.0 + i,
            "estimate_mmhg": 100.0 + i + error,
        }
        for method, own in errors.items()
        for i, error in enumerate(own)
    ]
    return pd.DataFrame(rows).assign(protocol=protocol, target="sbp", recording="r", start_s=0.0, **columns)


def board(*args, **kwargs):
    return {row["method"]: row for row in records(cuffless.score(table(*args, **kwargs)))}


def test_skill_is_against_the_best_sensor_free_baseline():
    found = board({"mean": [10] * 20, "carry": [8] * 20, "pat": [1] * 20, "ours": [-6] * 20})
    assert (found["ours"]["baseline"], found["ours"]["skill"]) == ("carry", 0.25)
    assert found["ours"]["skill_ci"] == [0.25, 0.25]
    assert [found[name]["rank"] for name in ("pat", "ours", "carry", "mean")] == [1, 2, 3, 4]


def test_dropping_hard_readings_cannot_win():
    found = board({"mean": [2, 2, 20, 20], "picky": [1, 1, np.nan, np.nan], "honest": [2, 2, 10, 10]})
    assert (found["picky"]["coverage"], found["picky"]["mae"]) == (0.5, 10.5)
    assert found["honest"]["mae"] < found["picky"]["mae"]


def test_leaving_rows_out_counts_as_abstaining():
    assert board({"mean": [2, 2, 20, 20], "picky": [1, 1]})["picky"]["mae"] == 10.5


def test_the_fallback_is_carry_where_there_is_one():
    assert board({"mean": [20, 20], "carry": [4, np.nan], "ours": [np.nan] * 2})["ours"]["mae"] == 12


def test_without_baselines_what_is_covered_is_scored_and_not_ranked():
    found = board({"a": [1, 3, np.nan], "b": [5, 5, 5]})["a"]
    assert (found["mae"], found["skill"], found["skill_ci"], found["rank"]) == (2, None, None, None)


def test_a_method_with_no_estimate_has_no_figures():
    found = board({"a": [np.nan, np.nan]})["a"]
    assert (found["coverage"], found["mae"], found["aami1"]) == (0, None, False)


def test_methods_that_cannot_be_told_apart_share_a_rank():
    found = board({"mean": [9] * 20, "a": [3, 5] * 10, "b": [5.1, 3] * 10})
    assert [found[name]["rank"] for name in ("a", "b", "mean")] == [1, 1, 3]
    assert found["a"]["tied_with"] == ["b"]


@pytest.mark.parametrize("leak", [{"protocol": "random-split"}, {"marks": "unranked"}])
def test_leaky_boards_are_never_ranked(leak):
    assert {row["rank"] for row in board({"mean": [9] * 9, "a": [1] * 9}, **leak).values()} == {None}


def test_a_perfect_baseline_leaves_skill_undefined():
    assert board({"carry": [0, 0], "a": [1, 1]})["a"]["skill"] is None


def test_repeats_and_conflicting_references_are_refused():
    good = table({"a": [1, 2], "b": [1, 2]})
    with pytest.raises(cuffless.InputError, match=r"subject s0.*more than one row"):
        cuffless.score(pd.concat([good, good[:1]]))
    with pytest.raises(cuffless.InputError, match="another reference"):
        cuffless.score(good.assign(reference_mmhg=[100, 101, 100, 105]))


@settings(max_examples=8)
@given(st.integers(0, 999))
def test_the_order_of_rows_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    rows = table({name: rng.normal(0, 8, 15) for name in ("mean", "a", "b")})
    assert records(cuffless.score(rows.sample(frac=1, random_state=seed))) == records(cuffless.score(rows))
