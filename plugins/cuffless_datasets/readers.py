"""How each dataset's samples are read. This file is part of the cache key, so the loaders stay apart."""

import re
from pathlib import Path

import numpy as np

from cuffless.io.damage import reading
from cuffless.io.traces import Pick
from cuffless.signals import Baseband, Waveform

_PPG_BP_RATE_HZ = 1000.0
_AIRBP_RATE_HZ = 210.0
_MIMIC_RATE_HZ = 125.0
_BEFORE_ALARM_S = 280.0
_UWB_RATE_HZ = 20.0
_UWB_CARRIER_HZ = 7.3e9
_UWB_COLUMNS_PER_BIN = 6


def read_ppg_bp(path: Path) -> Waveform:
    with reading(path, "a PPG-BP clip"):
        values = np.array(path.read_text(encoding="ascii").split(), dtype=float)
    return Waveform(values, _PPG_BP_RATE_HZ, site="finger")


def read_bidmc(path: Path, pick: Pick) -> Waveform:
    with reading(path, "a BIDMC table of signals"):
        values = np.loadtxt(path, delimiter=",", skiprows=1, usecols=pick.indices, encoding="ascii")
    return pick.waveform([values], _MIMIC_RATE_HZ)


def read_airbp(path: Path) -> Waveform:
    from scipy.io import loadmat

    with reading(path, "an airBP clip"):
        return Waveform(loadmat(path)["fftmax"].ravel().astype(float), _AIRBP_RATE_HZ, site="wrist")


def read_cinc2015(path: Path, pick: Pick) -> Waveform:
    """Up to shortly before the arrhythmia alarm that each record was chosen for."""
    from cuffless.io.wfdb_signals import read_wfdb_traces

    return read_wfdb_traces(path, pick).between(0.0, _BEFORE_ALARM_S)


def read_uci(path: Path, record: int, pick: Pick) -> Waveform:
    import h5py

    with reading(path, "a part of the UCI dataset"), h5py.File(path, "r") as file:
        # HDF5 holds MATLAB's matrices transposed.
        cells = file[path.stem]
        values = file[cells[np.unravel_index(record, cells.shape)]][:, pick.indices[0]]
    return pick.waveform([values], _MIMIC_RATE_HZ)


def read_trccbp(path: Path, bins: int) -> Baseband:
    """The analytic signal of real RF frames, at `bins` ranges around the one that varies most."""
    from scipy.io import loadmat
    from scipy.signal import hilbert

    with reading(anonymous(path), "a TRCCBP recording"):
        frames = loadmat(path)["data"][:, :-1]  # the last column is a clock
        # A later echo lags in phase, and a Baseband's phase rises with range.
        analytic = hilbert(frames, axis=1).conj()
    centre = int(analytic.var(axis=0).argmax())
    columns = np.arange(centre % _UWB_COLUMNS_PER_BIN, frames.shape[1], _UWB_COLUMNS_PER_BIN)
    first = np.clip(centre // _UWB_COLUMNS_PER_BIN - bins // 2, 0, max(len(columns) - bins, 0))
    values = analytic[:, columns[first : first + bins], None].astype(np.complex64)
    return Baseband(values, _UWB_RATE_HZ, site="chest", carrier_hz=_UWB_CARRIER_HZ)


def anonymous(path: Path) -> Path:
    """A TRCCBP path with * for what look like a person's initials."""
    return path.with_name(re.sub(r"(radar\d_)[^_]+", r"\1*", path.name))
