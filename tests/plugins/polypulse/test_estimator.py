import numpy as np
import pytest

from cuffless.plugin import Abstain, Context, Example, InputError
from cuffless.signals import Beats, Facts, Reading
from cuffless_polypulse.estimator import TransitLines
from cuffless_polypulse.lines import learn_prior

WRIST, NECK = "ptt_heart_wrist_ms", "ptt_heart_neck_ms"
LAWS = {
    "linear": lambda ms: 140 - 0.5 * ms,
    "logarithmic": lambda ms: 370 - 60 * np.log(ms),
    "inverse-square": lambda ms: 50 + 4e5 / ms**2,
}


def beats(wrist_ms, neck_ms=None):
    neck_ms = wrist_ms / 2 if neck_ms is None else neck_ms
    features = {WRIST: wrist_ms, NECK: neck_ms, "heart_per_min": 60.0}
    return Beats(np.arange(5.0), {name: np.full(5, value) for name, value in features.items()})


def example(wrist_ms, dbp, group=99):
    return Example(beats(wrist_ms), Facts(), group, (Reading(2 * dbp, dbp),))


def calibrated(points, **parameters):
    """Among the training subjects, pressure falls with transit time within each and rises between them."""
    law, estimator = LAWS[parameters.get("form", "linear")], TransitLines(**parameters)
    times_ms = [(group, ms + 10.0 * group) for group in range(4) for ms in (100, 110, 120)]
    estimator.fit([example(ms, law(ms) + 20 * group, group) for group, ms in times_ms], Context())
    estimator.calibrate([example(*point) for point in points], Context())
    return estimator


def pressures(estimator, *times_ms):
    return estimator.estimate(beats(*times_ms), Facts()).at(Reading(np.nan, np.nan))


@pytest.mark.parametrize("form", LAWS)
def test_one_reading_and_the_slope_within_subjects_give_the_law(form):
    law = LAWS[form]
    estimator = calibrated([(130.0, law(130) + 7)], form=form)
    assert pressures(estimator, 100.0) == pytest.approx([2 * (law(100) + 7), law(100) + 7])


def test_three_close_points_do_not_overturn_the_slope_unless_the_fit_is_plain():
    close = [(119.0, 78), (120.0, 80), (121.0, 82)]
    assert pressures(calibrated(close), 100.0)[1] == pytest.approx(90, abs=2)
    assert pressures(calibrated(close, shrink=False), 100.0)[1] == pytest.approx(40)


def test_points_far_apart_give_the_subjects_own_slope():
    assert pressures(calibrated([(80.0, 120), (120.0, 80), (160.0, 40)]), 100.0)[1] == pytest.approx(
        100, abs=0.5
    )


def test_the_plain_fit_needs_two_different_points():
    with pytest.raises(Abstain):
        calibrated([(120.1, 80)] * 3, shrink=False)


def test_pathways_are_averaged_and_a_missing_one_costs_only_itself():
    estimator = calibrated([(120.0, 80)])
    assert pressures(estimator, 100.0, 60.0)[1] == pytest.approx(85)
    assert pressures(estimator, np.nan, 55.0)[1] == pytest.approx(85)
    assert pressures(calibrated([(120.0, 80)], pathway=NECK), 100.0, 60.0)[1] == pytest.approx(80)
    with pytest.raises(Abstain):
        pressures(estimator, np.nan, np.nan)


def test_a_negative_transit_time_has_no_logarithm():
    estimator = calibrated([(120.0, 80)], form="logarithmic")
    assert pressures(estimator, 120.0, -5.0)[1] == pytest.approx(80)


def test_a_blank_target_costs_only_itself():
    estimator = calibrated([(120.0, 80)])
    estimator.calibrate([Example(beats(120.0), Facts(), 9, (Reading(np.nan, 70),))], Context())
    assert pressures(estimator, 100.0) == pytest.approx([np.nan, 80], nan_ok=True)


def test_an_unknown_pathway_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match=WRIST):
        calibrated([(120.0, 80)], pathway="wrist")


def test_the_prior_recovers_a_population():
    rng = np.random.default_rng(0)
    groups = np.repeat(np.arange(400), 8)
    x = rng.normal(120, 10, len(groups))
    y = rng.normal(-0.5, 0.3, 400)[groups] * x + rng.normal(0, 3, len(groups))
    assert learn_prior(x, y, groups) == pytest.approx((-0.5, 0.3**2, 3**2), rel=0.15)
