import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.nn.splits import split_subjects
from cuffless.plugin import Example, InputError
from cuffless.signals import Facts


def examples_of(groups):
    return [Example(position, Facts(), group) for position, group in enumerate(groups)]


@given(st.lists(st.integers(0, 9)), st.floats(0.01, 0.99), st.integers(0, 100))
def test_no_subject_is_on_both_sides(groups, share, seed):
    training, validation = split_subjects(examples_of(groups), share, seed)
    assert not {e.group for e in training} & {e.group for e in validation}
    assert sorted(e.signal for e in training + validation) == list(range(len(groups)))
    assert bool(training) == bool(groups)
    assert bool(validation) == (len(set(groups)) > 1)


def test_the_share_counts_subjects_and_the_seed_picks_them():
    examples = examples_of([0] * 50 + list(range(20)))
    picks = [{e.group for e in split_subjects(examples, 0.2, seed)[1]} for seed in (0, 0, 1)]
    assert [len(pick) for pick in picks] == [4, 4, 4]
    assert picks[0] == picks[1] != picks[2]
    assert split_subjects(examples, 0, 0)[1] == []


def test_a_share_of_one_is_refused():
    with pytest.raises(InputError, match="below 1"):
        split_subjects(examples_of([0, 1]), 1, 0)
