"""Axial motion by complex cross-correlation: the phase step in time over the phase step in depth."""

import numpy as np
from scipy import ndimage

from cuffless.signals import Array

_FREQUENCY_EVERY = 8  # frames; the echo's frequency hardly changes within a beat


def track(strips: Array, step_m: float, wavelength_m: float, kernel_depths: int, kernel_frames: int) -> Array:
    """Motion (..., frames − 1) in metres from each frame to the next, positive away from the probe.

    `strips` are analytic images (..., lines, depths, frames). The kernel takes all their lines, starts on
    the middle depth, and moves with the tissue as far as the strip allows. A missing frame gives NaN.
    """
    spare = strips.shape[-2] - kernel_depths
    products = (strips[..., 1:] * strips[..., :-1].conj()).sum(axis=-3)
    missing = ~np.isfinite(products).all(axis=-2)
    if missing.any():
        strips, products = np.nan_to_num(strips), np.nan_to_num(products)
    middle = slice(spare // 2, spare // 2 + kernel_depths)
    per_m = _phase_per_m(strips[..., middle, ::_FREQUENCY_EVERY], step_m, wavelength_m)[..., None]

    def steps_m(correlation: Array) -> Array:
        return -np.angle(ndimage.uniform_filter1d(correlation, kernel_frames, mode="nearest")) / per_m

    # A kernel that stays put is good enough to tell the second pass where the tissue went.
    travel = steps_m(products[..., middle, :].sum(axis=-2)).cumsum(axis=-1) / step_m
    first = np.clip(spare // 2 + travel, 0, spare).astype(np.float32)[..., None, :]
    depth = np.arange(strips.shape[-2], dtype=np.float32)[:, None]
    # Soft edges: a kernel that moved by whole samples would put spikes in the second derivative.
    inside = np.clip((kernel_depths + 1) / 2 - np.abs(depth - first - (kernel_depths - 1) / 2), 0, 1)
    return np.where(missing, np.nan, steps_m((products * inside).sum(axis=-2)))


def _phase_per_m(strips: Array, step_m: float, wavelength_m: float) -> Array:
    """The echo's phase per metre of depth, (...). Attenuation and the aperture lower it from 4π / λ."""
    nominal = 4 * np.pi / wavelength_m
    correlation = (strips[..., 1:, :] * strips[..., :-1, :].conj()).sum(axis=(-3, -2, -1))
    return nominal + np.angle(correlation * np.exp(-1j * nominal * step_m)) / step_m
