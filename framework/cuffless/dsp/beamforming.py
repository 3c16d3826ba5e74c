"""Steering an antenna array. Angles follow the phase convention of `RadarSettings`."""

import numpy as np
from numpy.typing import ArrayLike

from cuffless.signals import Array, Baseband


def steering(
    positions_m: Array, wavelength_m: float, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0
) -> Array:
    """What each channel receives from a far point, (..., channels), with unit magnitude.

    `positions_m` is (channels, 2). The two angles broadcast together to give the leading shape.
    """
    azimuth, elevation = (np.radians(np.asarray(a, float))[..., None] for a in (azimuth_deg, elevation_deg))
    x_m, y_m = np.asarray(positions_m, dtype=float).T
    path_m = x_m * np.sin(azimuth) * np.cos(elevation) + y_m * np.sin(elevation)
    return np.exp(2j * np.pi * path_m / wavelength_m)


def beamform(baseband: Baseband, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Array:
    """Bartlett beams, (time, bins, ...) with the shape of the angles last; a point keeps its amplitude."""
    weights = _weights(baseband, azimuth_deg, elevation_deg)
    return np.tensordot(baseband.values, weights, axes=(2, -1))


def beam_power(baseband: Baseband, azimuth_deg: ArrayLike, elevation_deg: ArrayLike = 0.0) -> Array:
    """The mean over time of |beamform|², (bins, ...), without forming the beams. Lost sweeps are left out."""
    weights = _weights(baseband, azimuth_deg, elevation_deg)
    by_bin = baseband.values[np.isfinite(baseband.values).all(axis=(1, 2))].transpose(1, 2, 0)
    covariance = by_bin @ by_bin.conj().transpose(0, 2, 1) / max(1, by_bin.shape[2])
    flat = weights.reshape(-1, weights.shape[-1])
    power = ((flat @ covariance) * flat.conj()).sum(axis=-1).real
    # Rounding can take a null just below zero.
    return np.maximum(power, 0).reshape(len(covariance), *weights.shape[:-1])


def _weights(baseband: Baseband, azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Array:
    channels = baseband.values.shape[2]
    if channels == 1:
        vectors = steering(np.zeros((1, 2)), 1.0, azimuth_deg, elevation_deg)
    elif baseband.positions_m is None or not np.isfinite(baseband.carrier_hz):
        raise ValueError("steering several channels needs the baseband's positions_m and carrier_hz")
    else:
        vectors = steering(baseband.positions_m, baseband.wavelength_m, azimuth_deg, elevation_deg)
    return (vectors.conj() / channels).astype(np.result_type(baseband.values, np.complex64))
