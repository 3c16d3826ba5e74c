import numpy as np
import pytest

from cuffless.dsp.cfar import cfar, noise_level


def test_the_level_skips_guard_cells_edges_and_gaps():
    power = np.array([1.0, 2, 4, 8, 16, 32, np.nan])
    level = noise_level(power, guard=1, train=2)
    assert level[[0, 3]] == pytest.approx([(4 + 8) / 2, (1 + 2 + 32) / 3])
    assert noise_level(power, 1, 2, quantile=0.5)[3] == 2


def test_false_alarms_come_at_the_textbook_rate():
    # Cell averaging over n cells of exponential noise: P = (1 + factor / n) ** -n.
    power = np.random.default_rng(0).exponential(size=100_000)
    factor = 16 * (0.01 ** (-1 / 16) - 1)
    assert cfar(power, 2, 8, 10 * np.log10(factor)).mean() == pytest.approx(0.01, rel=0.1)


def test_a_quantile_finds_a_weak_target_that_the_mean_hides():
    power = np.ones((12, 20))
    power[5, 8], power[7, 11] = 1e5, 30
    assert np.argwhere(cfar(power, (1, 1), (2, 3), 10)).tolist() == [[5, 8]]
    assert np.argwhere(cfar(power, (1, 1), (2, 3), 10, quantile=0.5)).tolist() == [[5, 8], [7, 11]]


@pytest.mark.parametrize("quantile", [None, 0.5])
def test_a_cell_without_neighbours_is_not_detected(quantile):
    assert not cfar(np.array([5.0, 1.0]), 2, 3, 0, quantile).any()


def test_an_empty_ring_is_refused():
    with pytest.raises(ValueError, match="train"):
        noise_level(np.ones(9), 1, 0)
