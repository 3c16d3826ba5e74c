import numpy as np
import pytest

from cuffless.plugin import Abstain, Context, Example
from cuffless.signals import Beats, Facts, Reading
from cuffless_cptt.estimator import PressureLine

MEASURED = Facts(neck_path_cm=9.5)
WHOLE = Reading(np.nan, np.nan)


def beats(pwv, central=True):
    features = {"ppat_ms": np.full(3, 300 - 20 * pwv)}
    if central:
        features |= {"cpwv_ptt_m_per_s": np.array([pwv, np.nan, pwv]), "cptt_ms": np.full(3, 237.5 / pwv)}
    return Beats(np.arange(3.0), features)


def example(group, pwv, sbp, dbp, central=True):
    return Example(beats(pwv, central), MEASURED, group, (Reading(sbp, dbp),))


def fitted(central=True, **parameters):
    """On the slopes of the paper's Table II."""
    line = PressureLine(**parameters)
    line.fit(
        [example(n, v, 60 + 13.9 * v, 30 + 10.5 * v, central) for n, v in enumerate((3.0, 4.0, 5.5))],
        Context(),
    )
    return line


@pytest.mark.parametrize("central", [True, False])
def test_the_line_is_recovered_from_whichever_pulse_there_is(central):
    estimates = fitted(central).estimate(beats(5.0, central), MEASURED)
    np.testing.assert_allclose(estimates.at(WHOLE), [129.5, 82.5])
    assert (len(estimates.time_s), estimates.variant) == (2 if central else 3, "")


def test_an_estimated_path_and_another_predictor_are_named():
    assert fitted().predict(beats(4.0), Facts(height_cm=180)).variant == "path from height"
    assert fitted().predict(beats(4.0), Facts()).variant == "typical path"
    assert fitted(predictor="cptt").predict(beats(4.0), Facts()).variant == "cptt"


def test_without_a_sic_it_does_not_fall_back_on_the_finger():
    signal = Beats(np.arange(3.0), {**beats(4.0).features, "cpwv_ptt_m_per_s": np.full(3, np.nan)})
    with pytest.raises(Abstain, match="valid cPWV from cPTT"):
        fitted().predict(signal, MEASURED)
    with pytest.raises(Abstain, match="too few training readings"):
        fitted(central=False, predictor="cpat")


@pytest.mark.parametrize(("slope", "rise"), [("within", 20), ("across", 4)])
def test_calibration_sets_the_offset_and_the_slope(slope, rise):
    # Two subjects of equal mean pressure, 2 m/s apart, each 20 mmHg per m/s: pooled, that is 20 × 1 / 5.
    training = [example(n, 4 + 2 * n + d, 120 + 20 * d, np.nan) for n in (0, 1) for d in (-0.5, 0.5)]
    line = PressureLine(calibrated_slope=slope)
    line.fit(training, Context())
    line.calibrate([example(2, 4.0, 150, np.nan)], Context())
    np.testing.assert_allclose(line.estimate(beats(5.0), MEASURED).at(WHOLE), [150 + rise, np.nan])
