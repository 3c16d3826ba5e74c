"""The short cuts from stored words to range bins, beside decoding and then multiplying."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.io.radar.ti import lanes, products
from cuffless.io.radar.ti.words import Layout

BINS = 3
shapes = {
    "samples": st.integers(1, 40).map(lambda half: 2 * half),
    "q_first": st.booleans(),
    "bits": st.sampled_from([12, 14, 16]),
}


@pytest.fixture(scope="module", autouse=True, params=["compiled", "without numba"])
def loops(request):
    """With tiles so small that most inputs take several."""
    assert lanes._loops()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(products, "_CACHED_WORDS", 1000)
        patch.setattr(products, "_CORRECTED_WORDS", 2000)
        if request.param != "compiled":
            patch.setattr(lanes, "_loops", lambda: None)
        yield


def drawn(rng, layout, rows, chirps=1):
    """Words at any even address, with noise in their unused bits, and a kernel."""
    words = rng.integers(-(2**15), 2**15, 3 + rows * chirps * layout.chirp_words, np.int16)
    words = words[rng.integers(4) :][: len(words) - 3].reshape(rows, -1)
    return words, np.exp(7j * rng.random((layout.samples, BINS))).astype(np.complex64)


@given(
    st.builds(Layout, st.just(4), st.just(4), is_complex=st.booleans(), reordered=st.booleans(), **shapes),
    st.integers(1, 30),
    st.integers(0, 99),
)
def test_four_lanes(layout, chirps, seed):
    words, kernel = drawn(np.random.default_rng(seed), layout, chirps)
    expected = layout.decode(words) @ kernel
    np.testing.assert_allclose(products.Product(layout, kernel)(words), expected, atol=2**layout.bits * 1e-4)


@given(
    st.builds(Layout, st.just(4), st.just(4), is_complex=st.just(True), reordered=st.just(True), **shapes),
    st.integers(1, 20),
    st.integers(1, 3),
    st.integers(1, 30),
    st.integers(0, 99),
)
def test_a_cascade_with_any_delays(layout, sweeps, chirps, delays, seed):
    rng = np.random.default_rng(seed)
    words, kernel = drawn(rng, layout, sweeps, chirps)
    late = rng.integers(delays, size=(chirps, 4, 4, 1)) * np.arange(layout.samples) / 200
    factors = np.exp(2j * np.pi * (late + rng.random((chirps, 4, 4, 1)))).astype(np.complex64)
    product = products.CorrectedProduct(layout, kernel, factors)
    cube = np.empty((sweeps, chirps, 4, 4, BINS), np.complex64)
    for chip in range(4):
        product(chip, words, cube[:, :, chip])
    expected = (layout.decode(words).reshape(sweeps, chirps, 1, 4, -1) * factors) @ kernel
    np.testing.assert_allclose(cube, expected, atol=2**layout.bits * 1e-4)
