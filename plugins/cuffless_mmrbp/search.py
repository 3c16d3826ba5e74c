"""Arterial pulse bin identification (section II-B): where in range and azimuth the pulse is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from cuffless.dsp.beamforming import beam_power, beamform
from cuffless.dsp.cfar import cfar
from cuffless.dsp.demodulation import unwrapped_phase
from cuffless.dsp.filters import bandpass
from cuffless.dsp.periodicity import first_peak
from cuffless.signals import Array, Baseband, Waveform

AZIMUTHS_DEG = np.arange(-60.0, 61.0, 5.0)  # the array's field of view is 120°
# Cells in (range, azimuth). The guard covers the main lobe of a Hann window and of eight antennas.
_CFAR_GUARD = (1, 3)
_CFAR_TRAIN = (4, 4)
_CFAR_QUANTILE = 0.25
_MOST_CANDIDATES = 64
_RANKING_TOP_HZ = 8.0
_BURST_LIMIT = 4.0  # in median absolute values
_STILL_RAD = 1e-7  # less than this is rounding error, which the filter makes periodic


@dataclass(frozen=True)
class Cell:
    """A place in the range-azimuth plane; NaN where the radar's geometry is not known."""

    range_m: float = math.nan
    azimuth_deg: float = math.nan


@dataclass(frozen=True, eq=False)
class SkinMotion(Waveform):
    """Band-passed motion of the `chosen` cell, with the height of its first autocorrelation peak."""

    chosen: Cell = Cell()
    strongest: Cell = Cell()
    periodicity: float = math.nan


def candidates(baseband: Baseband, searched: Array, threshold_db: float) -> tuple[Array, list[Cell]]:
    """The returns (time, cells) of the cells that hold a reflector, and their places, strongest first.

    `searched` (bins,) marks the range bins to look in; the others only help to tell the noise level.
    """
    values = baseband.values
    steerable = values.shape[2] > 1 and baseband.positions_m is not None and baseband.carrier_hz > 0
    power = beam_power(baseband, AZIMUTHS_DEG) if steerable else np.nansum(np.abs(values) ** 2, axis=0)
    # Without ranges the bins are somebody's cut around the body, with no noise in it to compare with.
    found = np.ones(power.shape, dtype=bool)
    if baseband.ranges_m is not None:
        found = cfar(power, _CFAR_GUARD, _CFAR_TRAIN, threshold_db, _CFAR_QUANTILE)
    power = np.where(searched[:, None], power, -1)
    found.flat[power.argmax()] = True
    order = np.argsort(-power, axis=None, kind="stable")
    order = order[(found & searched[:, None]).flat[order]][:_MOST_CANDIDATES]
    bins, beams = np.unravel_index(order, power.shape)

    ranges_m = np.full(len(power), np.nan) if baseband.ranges_m is None else baseband.ranges_m
    if not steerable:
        return values[:, bins, beams], [Cell(float(range_m)) for range_m in ranges_m[bins]]
    returns = np.empty((len(values), len(order)), dtype=values.dtype)
    for row in np.unique(bins):
        one_bin = replace(baseband, values=values[:, [row]])
        returns[:, bins == row] = beamform(one_bin, AZIMUTHS_DEG[beams[bins == row]])[:, 0]
    return returns, list(map(Cell, ranges_m[bins].tolist(), AZIMUTHS_DEG[beams].tolist()))


def periodicity(returns: Array, rate_hz: float, low_hz: float) -> Array:
    """The first autocorrelation peak (cells,) of the band-passed phase of (time, cells)."""
    phase = bandpass(unwrapped_phase(returns), rate_hz, low_hz, _RANKING_TOP_HZ, order=2)
    # One burst of motion can hold more energy than every beat together.
    limit = _BURST_LIMIT * np.nanmedian(np.abs(phase), axis=0)
    return np.where(limit > _STILL_RAD, first_peak(np.clip(phase, -limit, limit), rate_hz)[0], 0)


def most_periodic(returns: Array, peaks: Array, rate_hz: float, low_hz: float, tie: float) -> int:
    """The cell with the highest peak; of those within `tie` of it, the one whose echo moves most.

    The artery's side lobes repeat as well as its main lobe does, and may win by a chance of the noise.
    """
    tied = np.flatnonzero(peaks >= peaks.max() - tie)
    moving = np.abs(bandpass(returns[:, tied], rate_hz, low_hz, _RANKING_TOP_HZ, order=2))
    return int(tied[np.nanmedian(moving, axis=0).argmax()])
