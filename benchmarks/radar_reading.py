"""Decoding TI captures and transforming 16 range bins, beside OpenRadar, the release and a plain read."""

import os
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from release import RELEASE, unpack_release
from scipy.io import loadmat, savemat
from threadpoolctl import threadpool_limits
from timing import Result, Skipped, middle_turn, peak_megabytes, seconds, side_by_side

from cuffless.dsp.ranging import range_transform
from cuffless.io.export.radar import write_radar
from cuffless.io.radar import read_radar
from cuffless.io.radar.ti.words import Layout
from cuffless.signals import RadarCapture
from cuffless_sim.cohorts import DevelopmentCohort

SAMPLES, RECEIVERS, LOOPS, SIZE = 256, 4, 128, 100 << 20
BINS = np.arange(10, 26)
USUAL = Layout(2, RECEIVERS, SAMPLES, is_complex=True)
OTHERS = [
    *(
        Layout(lanes, RECEIVERS, SAMPLES, is_complex, reordered)
        for is_complex, lanes, reordered in product((True, False), (2, 4), (False, True))
    ),
    replace(USUAL, bits=12, q_first=True),
    replace(USUAL, lanes=4, bits=14),
    replace(USUAL, lanes=4, receivers=2, filled=(1, 2)),
][1:]
_TIMED = f"""
import sys, time, timeit
from cuffless.dsp.ranging import range_transform
from cuffless.io.radar import read_radar
work = lambda: range_transform(read_radar(sys.argv[1]), {BINS.tolist()})
print(min(timeit.repeat(work, timer=time.process_time, number=1, repeat=9)))
"""


def write_capture(path: Path, layout: Layout, size: int = SIZE) -> Path:
    """One echo in noise. Chirps follow without a pause, so that none is averaged away."""
    rng = np.random.default_rng(0)
    echo = 500 * np.exp(
        2j * np.pi * (17.3 * np.arange(SAMPLES) / SAMPLES + rng.random((layout.receivers, 1)))
    )
    values = (echo.view(float) if layout.is_complex else echo.real).ravel()
    words = np.zeros((LOOPS, layout.chirp_words), "<i2")
    words[:, layout.order] = values + rng.normal(0, 20, (LOOPS, len(values)))
    path.write_bytes(words.tobytes() * (size // words.nbytes))
    settings = f"""channelCfg {2**layout.receivers - 1} 1 0
adcCfg {(layout.bits - 12) // 2} {layout.is_complex:d}
adcbufCfg -1 {not layout.is_complex:d} {layout.q_first:d} {layout.lanes == 2:d} 1
profileCfg 0 77 440 6 60 0 0 60 1 {SAMPLES} 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
frameCfg 0 0 {LOOPS} 0 {LOOPS / 2} 1 0
"""
    path.with_suffix(".cfg").write_text(settings, encoding="utf-8")
    return path


def write_cascade(folder: Path) -> Path:
    """The simulator's cascade, with one sweep repeated, and a calibration of seven different delays."""
    model = (
        DevelopmentCohort(size="paper", duration_s=8.0)
        .load()
        .recordings[0]
        .channels["radar_upper_body"]
        .load()
    )
    settings = replace(model.settings, samples=SAMPLES)
    sweep = np.resize(model.read(0, 1), (1, settings.channels, SAMPLES))
    times_s = np.arange(round(SIZE / (4 * sweep.size))) * 0.004
    capture = RadarCapture(settings, times_s, lambda start, stop: sweep.repeat(stop - start, axis=0))
    write_radar(capture, folder)
    rng, file = np.random.default_rng(0), folder / "calibrateResults.mat"
    result = {"RangeMat": rng.integers(100, 107, (12, 16)), "PeakValMat": np.exp(7j * rng.random((12, 16)))}
    savemat(file, {"calibResult": result, "params": loadmat(file, simplify_cells=True)["params"]})
    return folder


def ours(path: Path) -> np.ndarray:
    return range_transform(read_radar(path), BINS).values


def measure() -> list[Result]:
    with (
        tempfile.TemporaryDirectory() as folder,
        threadpool_limits(1),
        warnings.catch_warnings(action="ignore"),
    ):
        path = write_capture(Path(folder, "usual.bin"), USUAL)
        beside = [*_against_peer(path), _against_release(path)]
        return [*beside, *_layouts(path), _memory(path.with_name("other.bin"))]


def _against_peer(path: Path) -> list[Result]:
    try:
        from mmwave.dataloader import DCA1000
        from mmwave.dsp import range_processing
        from mmwave.dsp.utils import Window
    except ImportError as error:
        raise Skipped(f"needs OpenRadar ({error}): pip install openradar") from None

    def theirs() -> np.ndarray:
        """Frame by frame, as OpenRadar's examples do, which is also its fastest way."""
        frames = np.fromfile(path, np.int16).reshape(-1, LOOPS * RECEIVERS * SAMPLES * 2)
        cubes = (DCA1000.organize(frame, LOOPS, RECEIVERS, SAMPLES) for frame in frames)
        return np.concatenate([range_processing(cube, Window.HANNING)[..., BINS] for cube in cubes])

    # The two Hann windows differ by one sample in length, and only ours is scaled.
    expected = theirs().transpose(0, 2, 1) / np.hanning(SAMPLES).sum()
    np.testing.assert_allclose(ours(path), expected, atol=0.02 * np.abs(expected).max())
    ours_s, theirs_s, plain_s = side_by_side(
        partial(ours, path), theirs, partial(np.fromfile, path, np.int16), repeats=9
    )
    detail = (
        f"{SIZE / 1e6:.0f} MB in {ours_s * 1e3:.0f} ms against {theirs_s * 1e3:.0f} ms; "
        f"the limit, a plain read, takes {plain_s * 1e3:.0f} ms"
    )
    return [Result("decoding and 16 range bins, times faster than OpenRadar", theirs_s / ours_s, 5, detail)]


def _against_release(path: Path) -> Result:
    def spent_s(code: str) -> float:
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        command = [sys.executable, "-W", "ignore", "-c", _TIMED, str(path)]
        return float(subprocess.check_output(command, env=os.environ | threads | {"PYTHONPATH": code}))

    released = unpack_release(path.parent)
    before_s, now_s = middle_turn((spent_s(released), spent_s("")) for _ in range(11))
    detail = f"{now_s * 1e3:.0f} ms against {before_s * 1e3:.0f} ms at {RELEASE}"
    return Result("2 lanes: time over the release's", now_s / before_s, 1, detail, at_most=True)


def _layouts(usual: Path) -> list[Result]:
    def once_s(path: Path) -> float:
        return seconds(partial(ours, path), repeats=1)

    def beside_usual(name: str, path: Path) -> Result:
        usual_s, other_s = middle_turn((once_s(usual), once_s(path)) for _ in range(21))
        detail = f"{other_s * 1e3:.0f} ms against {usual_s * 1e3:.0f} ms"
        return Result(f"{name}: time per byte over 2 lanes'", other_s / usual_s, 1.3, detail, at_most=True)

    other = usual.with_name("other.bin")
    results = [beside_usual(str(layout), write_capture(other, layout)) for layout in OTHERS]
    return [*results, beside_usual("calibrated cascade", write_cascade(usual.with_name("cascade")))]


def _memory(path: Path) -> Result:
    sizes = SIZE // 4, SIZE * 10 // 4
    short_mb, long_mb = (peak_megabytes(partial(ours, write_capture(path, USUAL, size))) for size in sizes)
    # Each sweep adds its bins to the baseband and its time to the capture.
    output_mb = (sizes[1] - sizes[0]) / (2 * USUAL.chirp_words) * (len(BINS) * RECEIVERS + 1) * 8 / 1e6
    return Result(
        "memory added by a capture ten times longer, over the output added",
        round((long_mb - short_mb) / output_mb, 2),
        1,
        f"peak {short_mb:.1f} MB to {long_mb:.1f} MB; the output grows by {output_mb:.1f} MB",
        at_most=True,
    )
