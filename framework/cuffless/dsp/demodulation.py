"""From complex radar returns to displacement. Time runs along axis 0."""

import math

import numpy as np

from cuffless.signals import Array
from cuffless.signals.series import LIGHT_M_PER_S

_FEWEST_POINTS = 4
_WIDEST_RING = 0.3  # scatter over radius; round noise alone fits a circle with 0.5


def unwrapped_phase(z: Array) -> Array:
    """The phase of (time, ...) in radians, without jumps of 2π.

    Missing samples stay NaN and spoil nothing after them. Whole turns made during a gap are lost.
    """
    z = np.asarray(z)
    phase = np.angle(z).astype(float)
    known = np.isfinite(z)
    if known.all():
        return np.unwrap(phase, axis=0)
    rows = np.arange(len(z)).reshape(-1, *[1] * (z.ndim - 1))
    latest = np.maximum.accumulate(np.where(known, rows, known.argmax(axis=0)), axis=0)
    return np.where(known, np.unwrap(np.take_along_axis(phase, latest, axis=0), axis=0), np.nan)


def displacement_um(z: Array, carrier_hz: float) -> Array:
    """(time, ...) in µm away from the radar, from the phase about the origin; its zero is arbitrary."""
    return unwrapped_phase(z) * 1e6 * LIGHT_M_PER_S / (4 * np.pi * carrier_hz)


def circle_centre(z: Array, max_error: float = math.inf) -> Array:
    """The complex centre (...) of the circle through (time, ...), by Taubin's fit (doi:10.1109/34.103273).

    A short arc in noise fits almost any circle. With `max_error`, the centre is NaN where the radius's
    standard error is above that share of it, or the points are a cloud and not a ring. It is always NaN
    for points that are too few, all the same or exactly in line.
    """
    z = np.asarray(z, dtype=complex)
    known = np.isfinite(z)
    count = known.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(known, z, 0).sum(axis=0) / count
        points = np.where(known, z - mean, 0)
        size = np.sqrt((np.abs(points) ** 2).sum(axis=0) / count)
        points = points / size
        # On centred points of unit size, Taubin's constraint is that the coefficients have unit length.
        terms = np.stack([(np.abs(points) ** 2 - known) / 2, points.real, points.imag], axis=-1)
        moments = np.einsum("t...i,t...j->...ij", terms, terms) / count[..., None, None]
        variances, vectors = np.linalg.eigh(np.nan_to_num(moments))
        curvature = vectors[..., 0, 0]
        centre = mean - size * (vectors[..., 1, 0] + 1j * vectors[..., 2, 0]) / curvature

        # First-order perturbation of the smallest eigenvector gives the curvature's standard error.
        scatter, others = np.maximum(variances[..., :1], 0), variances[..., 1:]
        variance = (vectors[..., 0, 1:] ** 2 * scatter * others / (others - scatter) ** 2).sum(axis=-1)
        error = np.sqrt(variance / count) / np.abs(curvature)
        error = np.where(np.sqrt(scatter[..., 0]) * np.abs(curvature) < _WIDEST_RING, error, np.inf)
    fitted = (count >= _FEWEST_POINTS) & (size > 1e-12 * np.abs(mean)) & (np.abs(curvature) > 1e-9)
    return np.where(fitted & (error <= max_error), centre, complex(np.nan, np.nan))
