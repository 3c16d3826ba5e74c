import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.dsp.windows import blend_windows, cut_windows, window_starts


def test_a_last_window_covers_the_tail():
    assert window_starts(11, 4, 3).tolist() == [0, 3, 6, 7]
    assert window_starts(11, 4, 3, cover=False).tolist() == [0, 3, 6]
    assert window_starts(10, 4, 3).tolist() == [0, 3, 6]


def test_a_short_signal_has_no_windows():
    starts = window_starts(3, 4, 1)
    windows = cut_windows(np.zeros((3, 2)), starts, 4)
    assert windows.shape == (0, 4, 2)
    assert np.isnan(blend_windows(windows, starts, 3)).all()


def test_a_hop_of_zero_is_refused():
    with pytest.raises(ValueError, match="at least 1"):
        window_starts(10, 4, 0)


@given(st.integers(1, 20), st.integers(0, 50), st.integers(1, 20))
def test_blending_undoes_cutting(size, extra, hop):
    x = np.random.default_rng(0).normal(size=(size + extra, 2))
    starts = window_starts(len(x), size, min(hop, size))
    np.testing.assert_allclose(blend_windows(cut_windows(x, starts, size), starts, len(x)), x)


def test_a_middle_outweighs_an_edge():
    blended = blend_windows(np.array([np.zeros(100), np.ones(100)]), np.array([0, 50]), 150)
    assert blended[50] < 0.01
    assert blended[99] > 0.99
    assert np.all(np.diff(blended) >= 0)


def test_missing_values_carry_no_weight():
    windows = np.array([[1.0, 1.0, np.nan], [3.0, np.nan, 3.0]])
    np.testing.assert_allclose(blend_windows(windows, np.array([0, 2]), 6), [1, 1, 3, np.nan, 3, np.nan])
