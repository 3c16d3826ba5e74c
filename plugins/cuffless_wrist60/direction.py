"""Where the artery lies under the radar."""

import numpy as np

from cuffless.signals import Array

_ANGLES_DEG = np.arange(-40.0, 41.0)
_LOADING = 1e-6  # keeps the covariance invertible without noise


def arrival_angle_deg(returns: Array, offsets_wavelengths: Array) -> float:
    """The direction of the strongest source in (time, antennas), by the eigenspace method (Algorithm 2).

    `offsets_wavelengths` (antennas,) are the antennas' places along their line. NaN without a signal.
    """
    returns = returns[np.isfinite(returns).all(axis=1)]
    covariance = returns.T @ returns.conj()  # Eq. 13
    power = np.trace(covariance).real
    if not power:
        return float("nan")
    covariance = covariance / power + _LOADING * np.eye(len(covariance))
    inverse = np.linalg.inv(covariance)
    subspace = np.linalg.eigh(covariance).eigenvectors[:, -1:]
    steering = np.exp(2j * np.pi * np.outer(offsets_wavelengths, np.sin(np.radians(_ANGLES_DEG))))  # Eq. 14
    projected = subspace @ subspace.conj().T @ steering  # Eq. 15
    # Eq. 18 divides by the projected vector, which would put a minimum at the true angle.
    weights = inverse @ projected / _quadratic(steering, inverse)
    return float(_ANGLES_DEG[_quadratic(weights, covariance).argmax()])  # Eq. 16


def _quadratic(vectors: Array, matrix: Array) -> Array:
    return np.einsum("ia,ij,ja->a", vectors.conj(), matrix, vectors).real
