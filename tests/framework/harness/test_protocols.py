import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from cuffless import InputError
from cuffless.harness.protocols import PROTOCOLS, make_folds, split_subject
from cuffless.signals import Reading

CUFF = (Reading(120, 80),)


def windows(*indices):
    return tuple(Reading(120, 80, 10.0 * index, 10.0 * index + 10) for index in sorted(indices))


def flat(selection):
    return [(place, reading.start_s) for place, readings in selection.items() for reading in readings]


recordings = st.just(CUFF) | st.sets(st.integers(0, 30), max_size=12).map(lambda found: windows(*found))
studies = st.lists(st.tuples(st.sampled_from("abcde"), recordings), min_size=4, max_size=20)


def folds_of(study, name, folds=None, seed=0):
    subjects, readings = zip(*study, strict=True)
    try:
        return subjects, make_folds(PROTOCOLS[name], subjects, dict(enumerate(readings)), folds, seed)
    except InputError:
        assume(False)


@given(
    studies, st.sampled_from(["loso", "loso-cal1", "loso-cal3", "personal"]), st.none() | st.integers(2, 3)
)
def test_no_subject_is_on_both_sides_and_calibration_comes_first(study, name, groups):
    subjects, folds = folds_of(study, name, groups)
    for fold in folds:
        trained = {subjects[place] for place in fold.training}
        for test in fold.tests:
            (subject,) = {subjects[place] for place in (*test.calibration, *test.scored)}
            assert subject not in trained
            assert all(early < late for early in flat(test.calibration) for late in flat(test.scored))
            if name != "personal":
                assert len(flat(test.calibration)) == PROTOCOLS[name].calibration_readings
    scored = [reading for fold in folds for test in fold.tests for reading in flat(test.scored)]
    assert len(scored) == len(set(scored))
    assert name != "loso" or sorted(scored) == flat(dict(enumerate(own for _, own in study)))


@given(studies, st.integers(0, 9))
def test_a_random_split_parts_the_readings_four_to_one(study, seed):
    _, (fold,) = folds_of(study, "random-split", seed=seed)
    everything = flat(dict(enumerate(own for _, own in study)))
    scored = [reading for test in fold.tests for reading in flat(test.scored)]
    assert sorted(scored + flat(fold.training)) == everything
    assert abs(len(scored) - 0.2 * len(everything)) <= 1


def test_calibration_windows_are_a_minute_apart_and_a_minute_before_the_scored():
    marked, scored = split_subject(PROTOCOLS["loso-cal3"], {0: windows(*range(24)), 1: windows(0)})
    assert [reading.start_s for reading in marked[0] if reading.calibration] == [0, 70, 140]
    assert flat(scored) == [(0, 210), (0, 220), (0, 230), (1, 0)]


def test_personal_takes_seven_tenths_of_the_recordings_or_of_the_time():
    assert list(split_subject(PROTOCOLS["personal"], dict.fromkeys(range(10), CUFF))[1]) == [7, 8, 9]
    assert flat(split_subject(PROTOCOLS["personal"], {0: windows(*range(10))})[1]) == [
        (0, 70),
        (0, 80),
        (0, 90),
    ]


@pytest.mark.parametrize(
    ("name", "subjects", "folds", "cause"),
    [
        ("loso", "aa", None, "at least 2 subjects"),
        ("loso-cal1", "ab", None, "no subject has"),
        ("loso", "ab", 3, "--folds 3"),
    ],
)
def test_impossible_folds_say_why(name, subjects, folds, cause):
    with pytest.raises(InputError, match=cause):
        make_folds(PROTOCOLS[name], subjects, {0: CUFF, 1: CUFF}, folds, 0)
