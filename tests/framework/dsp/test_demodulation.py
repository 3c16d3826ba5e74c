import numpy as np
import pytest

from cuffless.dsp.demodulation import circle_centre, displacement_um, unwrapped_phase


def arc(span_rad, noise, count=2000, seed=0):
    scatter = np.random.default_rng(seed).normal(0, noise, (count, 2)) @ [1, 1j]
    return 3 - 2j + np.exp(1j * np.linspace(1, 1 + span_rad, count)) + scatter


def test_a_gap_does_not_spoil_the_phase_after_it():
    phase = np.outer(np.arange(100), [0.3, -0.2])
    phase[:2, 0] = phase[40:45, 1] = np.nan
    assert unwrapped_phase(np.exp(1j * phase)) == pytest.approx(phase, nan_ok=True)


def test_one_turn_is_half_a_wavelength():
    moved = displacement_um(np.exp(1j * np.linspace(0, 2 * np.pi, 50)), 60e9)
    assert moved[-1] - moved[0] == pytest.approx(4996.54 / 2, abs=0.01)


def test_centres_of_several_arcs_with_gaps():
    arcs = np.column_stack([arc(0.1, 0), 5 * arc(2, 0.01)])
    arcs[10:50, 0] = np.nan
    assert circle_centre(arcs, max_error=0.1) == pytest.approx([3 - 2j, 15 - 10j], abs=0.02)


@pytest.mark.parametrize("points", [arc(0.1, 0.01), arc(0, 0.01)], ids=["short arc", "noise"])
def test_an_ill_conditioned_fit_is_recognised(points):
    assert np.isnan(circle_centre(points, max_error=0.1))


def test_the_error_limit_matches_the_spread_of_repeated_fits():
    arcs = np.column_stack([arc(0.3, 0.01, seed=seed) for seed in range(200)])
    spread = np.std(np.abs(circle_centre(arcs) - arcs.mean(axis=0)))
    assert np.isnan(circle_centre(arcs, max_error=0.6 * spread)).all()
    assert np.isfinite(circle_centre(arcs, max_error=1.5 * spread)).all()


@pytest.mark.parametrize("points", [[], [1, 1j], [2j] * 9, np.arange(9), [np.nan] * 9])
def test_degenerate_points_have_no_centre(points):
    assert np.isnan(circle_centre(np.array(points)))
