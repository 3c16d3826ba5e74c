"""How many frames a raw file holds, and when their sweeps were made."""

import warnings
from pathlib import Path

import numpy as np

from cuffless.errors import DataWarning, InputError
from cuffless.io.radar_limits import within
from cuffless.signals import Array


def warn(path: Path, message: str) -> None:
    """Warnings end up in results that are shared, so they give the file's name without its folder."""
    warnings.warn(f"{path.name}: {message}", DataWarning, stacklevel=2)


def whole_frames(path: Path, size: int, frame_bytes: int, planned: int) -> int:
    """The whole frames in `size` bytes. `planned` is what the settings asked for, or 0 for no end."""
    frames, rest = divmod(size, frame_bytes)
    if frames < 1:
        raise InputError(
            f"{path}: holds {size:,} bytes of samples, less than one frame of {frame_bytes:,}. "
            "The capture failed, or these settings belong to another one."
        )
    if rest:
        warn(
            path,
            f"is not a whole number of frames. Kept {frames:,} frames of {frame_bytes:,} bytes and left out the "
            f"last {rest:,} bytes. The capture was cut short, or the settings do not fit it.",
        )
    elif planned and frames != planned:
        warn(
            path,
            f"holds {frames:,} frames, but its settings ask for {planned:,}. Check that they belong to it.",
        )
    return frames


def sweep_times(path: Path, frames: int | Array, frame_s: float, sweeps: int, sweep_s: float) -> Array:
    """(frames × sweeps,) seconds. `frames` is a count, or each frame's start where the file records it."""
    count = frames if isinstance(frames, int) else len(frames)
    within(path, "sweeps", count * sweeps)
    starts_s = np.arange(count) * frame_s if isinstance(frames, int) else frames
    within(path, "duration in hours", starts_s[-1] / 3600)
    if (sweeps - 1) * sweep_s >= np.diff(starts_s).min(initial=frame_s):
        raise InputError(
            f"{path}: by its settings a frame's chirps take {sweeps * sweep_s * 1e3:.4g} ms, longer than the "
            "time from one frame to the next. No radar can do that: check the loops and the frame period."
        )
    return (starts_s[:, None] + np.arange(sweeps) * sweep_s).ravel()
