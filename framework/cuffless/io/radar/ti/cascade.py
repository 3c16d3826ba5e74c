"""Captures of TI's four-chip cascade (MMWCAS): a data file and an index per chip and part."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cuffless.errors import InputError
from cuffless.io.radar.frames import RadarFile, describe_frames, sweep_times, warn
from cuffless.io.radar.ti import checks
from cuffless.io.radar.ti.boards import CASCADE, find_board
from cuffless.io.radar.ti.cascade_calibration import find_calibration, read_calibration
from cuffless.io.radar.ti.cascade_index import frame_starts, read_index
from cuffless.io.radar.ti.plan import Plan
from cuffless.io.radar.ti.products import MAPPED_WORDS, CorrectedProduct, Product
from cuffless.io.radar.ti.settings import find_settings, read_plan
from cuffless.io.radar.ti.words import Layout, Stream, read_rows
from cuffless.signals import Array, RadarCapture

CHIPS = ("master", "slave1", "slave2", "slave3")
_NAME = re.compile(rf"(?:{'|'.join(CHIPS)})_(\d{{4}})_(?:data|idx)\.bin")
_Fill = Callable[[int, Array, Array], None]  # takes a chip, its words, and (sweeps, chirps, 4, size) to fill


def is_cascade(path: Path) -> bool:
    return any(_NAME.fullmatch(file.name) for file in (path.iterdir() if path.is_dir() else [path]))


def chip_files(path: Path, kind: str) -> list[list[Path]]:
    """The names of each chip's "data" or "idx" files, in the order of their parts; they may not exist."""
    folder = path if path.is_dir() else path.parent
    parts = sorted({match[1] for file in folder.iterdir() if (match := _NAME.fullmatch(file.name))})
    return [[folder / f"{chip}_{part}_{kind}.bin" for part in parts] for chip in CHIPS]


def cascade_files(path: Path, config: Path | None) -> tuple[Path, ...]:
    files = [file for kind in ("data", "idx") for chip in chip_files(path, kind) for file in chip]
    if missing := [file.name for file in files if not file.is_file()]:
        raise InputError(
            f"{files[0].parent}: the cascade capture lacks {', '.join(missing)}. Copy all its files."
        )
    calibration = find_calibration(files[0].parent)
    return (*files, *([calibration] if calibration else []), config or find_settings(files[0], "master"))


def open_cascade(path: Path, config: Path | None, model: str) -> RadarFile:
    path, *_, config = cascade_files(path, config)
    plan = read_plan(config)
    plan.require_supported()
    if model and find_board(model) is not CASCADE:
        raise InputError(f"{path}: is a capture of the {CASCADE.name}, but the radar was named {model!r}.")
    if (plan.chips, len(plan.receivers), plan.is_complex) != (4, 4, True):
        raise InputError(
            f"{config}: does not describe four chips with four complex receivers each, as {path.name} needs. "
            "Give the cascade's .mmwave.json or Studio log."
        )
    stated = Layout(4, 4, plan.profile.samples, True, reordered=True, q_first=plan.q_first, bits=plan.bits)
    width = len(plan.transmitters) * stated.chirp_words
    streams = [Stream(files) for files in chip_files(path, "data")]
    saved = [
        _saved_frames(stream, indexes, plan, 2 * width * plan.sweeps)
        for stream, indexes in zip(streams, chip_files(path, "idx"), strict=True)
    ]
    times_us, offsets = _common_frames(path, saved, plan.frame_s)
    starts_s = frame_starts(times_us, plan.frame_s, (plan.sweeps - 1) * plan.sweep_s)
    _report_timing(path, starts_s, plan)
    times_s = sweep_times(path, starts_s, plan.frame_s, plan.sweeps, plan.sweep_s)
    probed = checks.probe(streams[0], width)
    layout = checks.fit_mirror(path, probed, stated) if len(probed) else stated
    checks.report_changes(path, stated, layout)
    if not (calibration := find_calibration(path.parent)):
        warn(
            path,
            "has no calibration, so the channels' phases differ and beams will be poor. "
            "Put the board's calibrateResults .mat file in the capture's folder or the one above.",
        )
    factors = read_calibration(calibration).correction(plan) if calibration else None
    sweeps = _Sweeps(streams, offsets, layout, len(plan.transmitters), plan.sweeps, factors)
    details = {
        "board": CASCADE.name,
        "settings file": config.name,
        "calibration": calibration.name if calibration else "none",
        "frames": f"{len(starts_s):,}, {describe_frames(plan.frame_s, plan.sweeps, plan.sweep_s)}",
    }
    return RadarFile(
        RadarCapture(CASCADE.settings(plan), times_s, sweeps), "cascade", starts_s[-1] + plan.frame_s, details
    )


@dataclass(frozen=True)
class _Sweeps:
    streams: list[Stream]
    offsets: Array  # (chips, frames), in words
    layout: Layout
    chirps: int
    per_frame: int
    factors: Array | None

    def __call__(self, start: int, stop: int) -> Array:
        sweeps = self._gathered(start, stop, _on_any_chip(self.layout.decode), self.layout.samples)
        if self.factors is not None:
            sweeps *= self.factors
        return sweeps

    def products(self, kernel: Array, count: int) -> Iterator[Array]:
        """Lets the range transform skip the sorting of words."""
        if self.factors is None:
            fill = _on_any_chip(Product(self.layout, kernel))
        else:
            fill = CorrectedProduct(self.layout, kernel, self.factors.reshape(self.chirps, len(CHIPS), 4, -1))
        size = max(1, MAPPED_WORDS // (self.chirps * self.layout.chirp_words))
        for start in range(0, count, size):
            yield self._gathered(start, min(start + size, count), fill, kernel.shape[1])

    def _gathered(self, start: int, stop: int, fill: _Fill, size: int) -> Array:
        """(sweeps, channels, size), from what `fill` makes of each chip's rows of words."""
        stop = min(stop, self.offsets.shape[1] * self.per_frame)
        frame, sweep = np.divmod(np.arange(start, stop), self.per_frame)
        width = self.chirps * self.layout.chirp_words
        cube = np.empty((len(frame), self.chirps, len(CHIPS), 4, size), np.complex64)
        for chip, stream in enumerate(self.streams):
            places = self.offsets[chip, frame] + sweep * width
            # Sweeps that follow each other on disk are read together.
            starts = np.flatnonzero(np.diff(places, prepend=-1 - width) != width).tolist()
            for low, high in zip(starts, [*starts[1:], len(places)], strict=False):
                words, lost = read_rows(stream, int(places[low]), high - low, width)
                fill(chip, words, out := cube[low:high, :, chip])
                out[lost] = np.nan
        return cube.reshape(len(frame), self.chirps * 16, size)


def _on_any_chip(make: Callable[[Array], Array]) -> _Fill:
    return lambda chip, words, out: np.copyto(out, make(words).reshape(out.shape))


def _saved_frames(stream: Stream, indexes: list[Path], plan: Plan, frame_bytes: int) -> tuple[Array, Array]:
    """One chip's whole frames: their timestamps in µs, and where they start in its stream, in words."""
    times_us: list[Array] = []
    offsets = []
    for path, data, low, high in zip(indexes, stream.paths, stream.edges, stream.edges[1:], strict=False):
        index = read_index(path)
        if others := set(np.unique(index["bytes"]).tolist()) - {frame_bytes}:
            raise InputError(
                f"{path}: lists frames of {max(others):,} bytes, but the settings in {plan.source.name} "
                f"make them {frame_bytes:,}. The settings do not fit this capture."
            )
        whole = index[index["offset"].astype(float) + frame_bytes <= high - low]
        if not len(whole) and not times_us:
            raise InputError(f"{data}: holds no whole frame. Copy it from the board again.")
        if len(whole) < len(index):
            warn(
                data,
                f"was cut short: it holds {len(whole):,} whole frames of {len(index):,}. Those were kept.",
            )
        times_us.append(whole["time_us"].astype(float))
        offsets.append((low + whole["offset"].astype(np.int64)) // 2)
    joined = np.concatenate(times_us)
    if np.any(np.diff(joined) <= 0):
        raise InputError(
            f"{stream.paths[0]}: its parts are not in time order. Keep one capture in each folder."
        )
    return joined, np.concatenate(offsets)


def _common_frames(path: Path, saved: list[tuple[Array, Array]], frame_s: float) -> tuple[Array, Array]:
    """The timestamps and the (chips, frames) offsets of the frames that every chip saved."""
    master_us, reach_us = saved[0][0], frame_s * 1e6 / 2
    common, offsets = np.ones(len(master_us), bool), []
    for times_us, places in saved:
        nearest = np.searchsorted((times_us[1:] + times_us[:-1]) / 2, master_us)
        common &= np.abs(times_us[nearest] - master_us) < reach_us
        offsets.append(places[nearest])
    if not common.any():
        raise InputError(
            f"{path}: the four chips' files share no frame, so they come from different captures."
        )
    return master_us[common], np.array(offsets)[:, common]


def _report_timing(path: Path, starts_s: Array, plan: Plan) -> None:
    steps = np.diff(starts_s) / plan.frame_s
    if len(steps) and abs(np.quantile(steps, 0.25, method="lower") - 1) > 0.1:
        warn(
            path,
            f"its frames are stamped {np.median(steps) * plan.frame_s * 1e3:.5g} ms apart, but its "
            f"settings say {plan.frame_s * 1e3:.5g} ms. The stamps were used; check the settings.",
        )
    elif dropped := int(np.sum(np.rint(steps) - 1)):
        warn(path, f"{dropped:,} frame(s) were dropped by at least one chip, and are gaps.")
    elif plan.frames and len(starts_s) != plan.frames:
        warn(path, f"its index lists {len(starts_s):,} frames, though its settings ask for {plan.frames:,}.")
