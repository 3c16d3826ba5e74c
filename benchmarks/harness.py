"""Whole commands: start-up, two jobs, a repeated run, and ten times the recordings."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import Result, Skipped, seconds

CUFFLESS = (sys.executable, "-m", "cuffless")
WORK = ("run", "sim", "-m", "cptt", "--protocol", "loso-cal3")
# Four subjects with more and more recordings; ultrasound is the bulkiest signal there is.
GROWING = (*WORK, "--set", "sim.subjects=4", "--set")


def _run(folder: str, cache: str, *words: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of a command."""
    start = time.perf_counter()
    environment = os.environ | {"CUFFLESS_CACHE": str(Path(folder, cache))}
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([*CUFFLESS, *words], cwd=folder, env=environment, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"cuffless {' '.join(words)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def _start_up(*command: str) -> float:
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), repeats=5)


def measure() -> list[Result]:
    if not hasattr(os, "wait4"):
        raise Skipped("peak memory is read through wait4, which this system lacks")
    torch_s = _start_up(sys.executable, "-c", "import torch")
    results = []
    for words in (["--help"], ["list", "methods"]):
        own_s = _start_up(*CUFFLESS, *words)
        detail = f"{own_s:.2f} s against {torch_s:.2f} s"
        results.append(
            Result(f"`{' '.join(words)}` over `import torch`", own_s / torch_s, 0.333, detail, True)
        )
    with tempfile.TemporaryDirectory() as folder:
        one_s, _ = _run(folder, "one", *WORK)
        again_s, _ = _run(folder, "one", *WORK)
        two_s, _ = _run(folder, "two", *WORK, "--jobs", "2")
        few_s, few_mb = _run(folder, "few", *GROWING, "sim.recordings=5")
        many_s, many_mb = _run(folder, "many", *GROWING, "sim.recordings=50")
    return [
        *results,
        Result(
            "`--jobs 2` beside one thread, times as fast",
            one_s / two_s,
            1.6,
            f"{two_s:.0f} s against {one_s:.0f} s",
        ),
        Result(
            "a repeated run over a cold one",
            again_s / one_s,
            0.1,
            f"{again_s:.1f} s against {one_s:.0f} s",
            True,
        ),
        Result(
            "time at ten times the recordings",
            many_s / few_s,
            10.5,
            f"{many_s:.0f} s against {few_s:.0f} s",
            True,
        ),
        Result(
            "peak memory at ten times the recordings",
            many_mb / few_mb,
            1.25,
            f"{many_mb:.0f} MB against {few_mb:.0f} MB",
            True,
        ),
    ]
