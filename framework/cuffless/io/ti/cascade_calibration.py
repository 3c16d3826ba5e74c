"""TI's calibration of one cascade board, measured on a corner reflector."""

import zlib
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from cuffless.errors import InputError
from cuffless.io.ti.plan import Plan
from cuffless.signals import Array

_PADDING = 5  # of the FFT in which the reflector's peak was found


def find_calibration(folder: Path) -> Path | None:
    """A .mat file with "calib" in its name, in the capture's folder or the one above."""
    for place in (folder, folder.resolve().parent):
        found = sorted(file for file in place.glob("*.mat") if "calib" in file.name.lower())
        if len(found) > 1:
            raise InputError(f"{place}: holds {len(found)} calibration files. Leave only this board's there.")
        if found:
            return found[0]
    return None


def correction(path: Path, plan: Plan) -> Array:
    """(channels, samples) factors that give every channel the first one's delay and phase."""
    try:
        saved = loadmat(path, variable_names=("calibResult", "params"), simplify_cells=True)
        result, chirp = saved["calibResult"], saved["params"]
        bins = np.asarray(result["RangeMat"], dtype=float).reshape(12, 16)
        peaks = np.asarray(result["PeakValMat"], dtype=complex).reshape(12, 16)
        slope, rate_hz = float(chirp["Slope_MHzperus"]), float(chirp["Sampling_Rate_sps"])
        # The calibration's own chirp may have had another length than the capture's.
        length = len(result.get("Rx_fft", ())) or _PADDING * plan.profile.samples
        if not (np.isfinite([bins, peaks]).all() and peaks.all() and 0 < slope * rate_hz < np.inf):
            raise ValueError("it holds zeros or NaN")
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        NotImplementedError,
        MatReadError,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: is not a cascade calibration with calibResult and params, saved before MATLAB format 7.3 "
            f"({error}). Use the file that TI's calibration script writes."
        ) from None
    if any(len(group) > 1 for group in plan.transmitters):
        raise InputError(
            f"{path}: cannot correct transmitters that fire together. Move it away to go without."
        )
    rows = [group[0] for group in plan.transmitters]
    bins, peaks = bins[rows].ravel(), peaks[rows].ravel()
    profile = plan.profile
    shifts = (bins - bins[0]) * rate_hz / (profile.rate_ksps * 1e3) * profile.slope_mhz_per_us / slope
    phase = (
        np.angle(peaks[0] / peaks)[:, None]
        - 2 * np.pi * np.outer(shifts, np.arange(profile.samples)) / length
    )
    return np.exp(1j * phase).astype(np.complex64)
