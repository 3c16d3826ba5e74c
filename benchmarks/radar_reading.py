"""Decoding a DCA1000 capture and transforming 16 range bins, beside OpenRadar on the same bytes."""

import tempfile
from pathlib import Path

import numpy as np
from timing import Result, Skipped, peak_megabytes, seconds

from cuffless.dsp.ranging import range_transform
from cuffless.io.radar import read_radar

SAMPLES, RECEIVERS, LOOPS, FRAMES = 256, 4, 128, 200
BINS = np.arange(10, 26)
# Chirps follow each other without a pause, so that nothing is averaged away and both sides give every chirp.
SETTINGS = f"""channelCfg 15 1 0
adcCfg 2 1
adcbufCfg -1 0 0 1 1
profileCfg 0 77 440 6 60 0 0 60 1 {SAMPLES} 5000 0 0 30
chirpCfg 0 0 0 0 0 0 0 1
frameCfg 0 0 {LOOPS} 0 {LOOPS / 2} 1 0
"""


def write_capture(path: Path, frames: int) -> Path:
    """One echo in noise, on two lanes."""
    rng = np.random.default_rng(0)
    echo = 500 * np.exp(2j * np.pi * 17.3 * np.arange(SAMPLES) / SAMPLES).reshape(-1, 2)
    words = np.stack([echo.real, echo.imag], axis=1) + rng.normal(
        0, 20, (LOOPS, RECEIVERS, SAMPLES // 2, 2, 2)
    )
    path.write_bytes(words.astype("<i2").tobytes() * frames)
    path.with_suffix(".cfg").write_text(SETTINGS, encoding="utf-8")
    return path


def ours(path: Path) -> np.ndarray:
    return range_transform(read_radar(path), BINS).values


def measure() -> list[Result]:
    try:
        from mmwave.dataloader import DCA1000
        from mmwave.dsp import range_processing
        from mmwave.dsp.utils import Window
    except ImportError as error:
        raise Skipped(f"needs OpenRadar ({error}): pip install openradar") from None

    def theirs(path: Path) -> np.ndarray:
        """Frame by frame, as OpenRadar's examples do, which is also its fastest way."""
        frames = np.fromfile(path, np.int16).reshape(-1, LOOPS * RECEIVERS * SAMPLES * 2)
        cubes = (DCA1000.organize(frame, LOOPS, RECEIVERS, SAMPLES) for frame in frames)
        return np.concatenate([range_processing(cube, Window.HANNING)[..., BINS] for cube in cubes])

    with tempfile.TemporaryDirectory() as folder:
        short = write_capture(Path(folder, "short.bin"), FRAMES // 4)
        long = write_capture(Path(folder, "long.bin"), FRAMES * 10 // 4)
        path = write_capture(Path(folder, "timed.bin"), FRAMES)
        # The two Hann windows differ by one sample in length, and only ours is scaled.
        expected = theirs(path).transpose(0, 2, 1) / np.hanning(SAMPLES).sum()
        np.testing.assert_allclose(ours(path), expected, atol=0.02 * np.abs(expected).max())
        ours_s, theirs_s = seconds(lambda: ours(path), 7), seconds(lambda: theirs(path), 7)
        short_mb, long_mb = peak_megabytes(lambda: ours(short)), peak_megabytes(lambda: ours(long))
        # Each sweep adds its bins to the baseband and its time to the capture.
        output_mb = (FRAMES * 10 // 4 - FRAMES // 4) * LOOPS * (len(BINS) * RECEIVERS + 1) * 8 / 1e6
        size_mb = path.stat().st_size / 1e6
    return [
        Result(
            "decoding and 16 range bins, times faster than OpenRadar",
            theirs_s / ours_s,
            5,
            f"{size_mb:.0f} MB in {ours_s * 1e3:.0f} ms against {theirs_s * 1e3:.0f} ms",
        ),
        Result(
            "memory added by a capture ten times longer, over the output added",
            round((long_mb - short_mb) / output_mb, 2),
            1,
            f"peak {short_mb:.1f} MB to {long_mb:.1f} MB; the output grows by {output_mb:.1f} MB",
            at_most=True,
        ),
    ]
