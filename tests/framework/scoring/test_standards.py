import numpy as np
import pytest

from cuffless.dsp.categories import category
from cuffless.scoring import standards


@pytest.mark.parametrize(("me", "limit"), [(0, 6.95), (2, 6.65), (-2, 6.65), (4, 5.64), (5, 4.79)])
def test_criterion_2_limits_match_the_published_table(me, limit):
    assert standards.aami2_limit(me) == pytest.approx(limit, abs=0.03)


def test_aami_limits_are_inclusive():
    assert standards.aami1(-5, 8)
    assert not standards.aami1(5.01, 1)
    assert not standards.aami1(0, 8.01)
    assert not standards.aami2(5.5, 0.1)


@pytest.mark.parametrize(
    ("counts", "grade"),
    [
        ((60, 25, 10, 5), "A"),
        ((59, 26, 10, 5), "B"),
        ((90, 0, 0, 10), "B"),
        ((40, 25, 20, 15), "C"),
        ((84, 0, 0, 16), "D"),
    ],
)
def test_a_bhs_grade_needs_all_three_shares(counts, grade):
    assert standards.bhs(np.repeat([120.3 - 115.3, -10, 15, 30], counts)) == grade


def test_ieee_grades():
    assert [standards.ieee1708(mae) for mae in (5, 5.1, 6, 7, 7.1)] == ["A", "B", "B", "C", "D"]


def test_a_sample_is_adequate_only_with_the_whole_spread():
    sexes, sbp, dbp = np.array(["F", "M"] * 43), np.linspace(90, 170, 255), np.linspace(55, 105, 255)

    def short(*sample):
        return [what for what, needed, found in standards.sample_requirements(*sample) if found < needed]

    assert short(sexes, sbp, dbp) == []
    assert short(sexes[:84], sbp.clip(max=159), dbp) == ["subjects", "SBP ≥ 160, %"]


@pytest.mark.parametrize(
    ("sbp", "dbp", "name"),
    [
        (119, 79, "normal"),
        (120, 79, "elevated"),
        (110, 80, "stage 1"),
        (140, 55, "stage 2"),
        (100, 59, "hypotension"),
    ],
)
def test_the_higher_category_wins(sbp, dbp, name):
    assert category(sbp, dbp) == name
