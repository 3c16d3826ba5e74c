"""Finding the artery: two bright walls with a dark lumen between them."""

import numpy as np
from scipy import ndimage

from cuffless.dsp.pulses import peak_offsets
from cuffless.signals import Array

_SMOOTHING_M = 0.15e-3
_NEIGHBOURS = 3  # lines averaged against speckle
_WALL_CLEARANCE_M = 0.8e-3  # from a wall's echo to where the lumen is dark
_PEAK_WITHIN_M = 0.4e-3
_DYNAMIC_RANGE = 1e-6


def find_walls(
    power: Array, z_m: Array, diameters_m: tuple[float, float], contrast_db: float
) -> Array | None:
    """Depths (2, lines) in metres of the anterior and posterior wall, from echo power (lines, depths).

    None unless at least half the lines show the same artery with that contrast.
    """
    if not np.isfinite(power).all() or not power.any():
        return None
    step_m = z_m[1] - z_m[0]
    power = ndimage.gaussian_filter1d(power / power.max(), _SMOOTHING_M / step_m, axis=1) + _DYNAMIC_RANGE
    shared = ndimage.uniform_filter1d(power.astype(float), _NEIGHBOURS, axis=0)
    walls, contrasts_db = _best_pairs(shared, step_m, diameters_m)
    # The artery may lie at a slant, but over two centimetres it is straight.
    straight = np.array([_robust_line(wall) for wall in walls])
    reach = max(1, round(_PEAK_WITHIN_M / step_m))
    agreeing = (np.abs(walls - straight) <= 2 * reach).all(axis=0) & (contrasts_db >= contrast_db)
    if agreeing.mean() < 0.5:
        return None
    near = np.clip(np.rint(straight).astype(int)[..., None] + np.arange(-reach, reach + 1), 0, len(z_m) - 1)
    brightest = power[np.arange(len(power))[:, None], near].argmax(axis=-1)
    peaks = np.take_along_axis(near, brightest[..., None], axis=-1)[..., 0]
    return z_m[0] + (peaks + peak_offsets(np.log(power.T), peaks)) * step_m


def _best_pairs(power: Array, step_m: float, diameters_m: tuple[float, float]) -> tuple[Array, Array]:
    """Per line, the two depths (2, lines) that stand out most from what lies between, and by how many dB."""
    lines, depths = power.shape
    clearance = round(_WALL_CLEARANCE_M / step_m)
    narrowest, widest = (round(diameter_m / step_m) for diameter_m in diameters_m)
    widths = np.arange(max(narrowest, 2 * clearance + 1), min(widest + 1, depths))
    if not len(widths):
        return np.zeros((2, lines)), np.full(lines, -np.inf)
    front, width = np.nonzero(np.arange(depths)[:, None] + widths < depths)
    back = front + widths[width]
    total = power.cumsum(axis=1)
    lumen = (total[:, back - clearance] - total[:, front + clearance]) / (back - front - 2 * clearance)
    amplitude = np.sqrt(power)
    best = (amplitude[:, front] * amplitude[:, back] / lumen).argmax(axis=1)
    line, walls = np.arange(lines), np.array([front[best], back[best]])
    return walls, 10 * np.log10(power[line, walls].min(axis=0) / lumen[line, best])


def _robust_line(values: Array) -> Array:
    """The Theil-Sen line through evenly spaced values, at their places."""
    place = np.arange(len(values))
    first, second = np.triu_indices(len(values), 1)
    slope = np.median((values[second] - values[first]) / (second - first)) if len(first) else 0.0
    return np.median(values - slope * place) + slope * place
