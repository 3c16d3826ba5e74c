"""TI's calibration of one cascade board, measured on a corner reflector."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from cuffless.errors import InputError
from cuffless.io.radar.ti.plan import Plan
from cuffless.signals import Array
from cuffless.signals.series import LIGHT_M_PER_S

_PADDING = 5  # of the FFT in which the reflector's peak was found
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, NotImplementedError, MatReadError, zlib.error)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The reflector's peak by (12 transmitters, 16 receivers), in an FFT of `length`, 0 if unsaid."""

    source: Path
    bins: Array
    peaks: Array
    length: int
    slope_mhz_per_us: float
    rate_hz: float

    @property
    def reflector_m(self) -> float:
        beat_hz = float(np.median(self.bins)) / self.length * self.rate_hz
        return beat_hz * LIGHT_M_PER_S / (2e12 * self.slope_mhz_per_us)

    def correction(self, plan: Plan) -> Array:
        """(channels, samples) factors that give every channel the first one's delay and phase."""
        if any(len(group) > 1 for group in plan.transmitters):
            raise InputError(f"{self.source}: cannot correct transmitters that fire together. Move it away.")
        rows, chirp = [group[0] for group in plan.transmitters], plan.profile
        bins, peaks = self.bins[rows].ravel(), self.peaks[rows].ravel()
        # A delay is a beat frequency, which scales with the slope; the two chirps need not be alike.
        offsets_hz = (bins - bins[0]) / (self.length or _PADDING * chirp.samples) * self.rate_hz
        offsets_hz *= chirp.slope_mhz_per_us / self.slope_mhz_per_us
        distinct_hz, which = np.unique(offsets_hz, return_inverse=True)
        ramps = np.exp(
            -2j * np.pi * np.outer(distinct_hz, np.arange(chirp.samples) / (chirp.rate_ksps * 1e3))
        )
        return (np.exp(1j * np.angle(peaks[0] / peaks))[:, None] * ramps[which]).astype(np.complex64)


def is_calibration(path: Path) -> bool:
    return path.suffix.lower() == ".mat" and "calib" in path.name.lower()


def find_calibration(folder: Path) -> Path | None:
    """In the capture's folder, or else the one above."""
    for place in (folder, folder.resolve().parent):
        found = sorted(filter(is_calibration, place.glob("*")))
        if len(found) > 1:
            raise InputError(f"{place}: holds {len(found)} calibration files. Leave only this board's there.")
        if found:
            return found[0]
    return None


def read_calibration(path: Path) -> Calibration:
    try:
        saved = loadmat(path, variable_names=("calibResult", "params"), simplify_cells=True)
        result, chirp = saved["calibResult"], saved["params"]
        bins = np.asarray(result["RangeMat"], dtype=float).reshape(12, 16) - 1
        peaks = np.asarray(result["PeakValMat"], dtype=complex).reshape(12, 16)
        slope, rate_hz = float(chirp["Slope_MHzperus"]), float(chirp["Sampling_Rate_sps"])
        if not (np.isfinite([bins, peaks]).all() and peaks.all() and 0 < slope * rate_hz < np.inf):
            raise ValueError("it holds zeros or NaN")
        return Calibration(path, bins, peaks, len(result.get("Rx_fft", ())), slope, rate_hz)
    except _UNREADABLE as error:
        raise InputError(
            f"{path}: is not a cascade calibration with calibResult and params in a MATLAB format before 7.3 "
            f"({error}). Use the file that TI's calibration script writes."
        ) from None
