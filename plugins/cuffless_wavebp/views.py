"""Windows as the networks see them: through the heart's beam, or in training through BeamDA's."""

from collections.abc import Sequence

import numpy as np

from cuffless.signals import Array
from cuffless_wavebp.extractor import Cardiac, Echo

_RANDOM_BEAMS = 4


def augmented_beams(echo: Echo, count: int, rng: np.random.Generator) -> Array:
    """Algorithm 1: `count` out of four beams at random angles and one bare antenna, (count, channels)."""
    channels = echo.beams.shape[1]
    steered = echo.beams[rng.integers(len(echo.beams), size=_RANDOM_BEAMS)]
    antenna = np.eye(channels, dtype=np.complex64)[rng.integers(channels)]
    return rng.permutation(np.vstack([steered, antenna]))[:count]


def view(signal: Cardiac, start: int, size: int, beam: Array | None = None) -> Array:
    """One window. An echo is seen through `beam`, by default the heart's, and comes as (size, bins)."""
    values = signal.values[start : start + size]
    if not isinstance(signal, Echo):
        return values
    return np.tensordot(values, signal.beams[signal.heart] if beam is None else beam, 1)


def network_input(views: Sequence[Array]) -> Array:
    """Equally long views to float32 (windows, time, bins, 2); an echo's pair is I and Q, of unit power."""
    z = np.stack(views)
    if not np.iscomplexobj(z):
        return z
    pairs = np.stack([z.real, z.imag], axis=-1)
    size = np.sqrt(np.mean(pairs**2, axis=(1, 2, 3), keepdims=True))
    return (pairs / np.where(size > 0, size, 1)).astype(np.float32)
