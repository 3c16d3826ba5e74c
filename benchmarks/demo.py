"""`cuffless demo` from an empty cache, beside the release's. Both use every core, so this is wall time."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from release import RELEASE, unpack_release
from timing import Result, middle_turn


def _cold_s(folder: Path, path: str) -> float:
    folder.mkdir()
    environment = os.environ | {"CUFFLESS_CACHE": str(folder / "cache"), "PYTHONPATH": path}
    command = [sys.executable, "-m", "cuffless", "demo", "--out", "out"]
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def measure() -> list[Result]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        released = unpack_release(folder)
        before_s, now_s = middle_turn(
            (_cold_s(folder / f"before{turn}", released), _cold_s(folder / f"now{turn}", ""))
            for turn in range(3)
        )
        record = json.loads((folder / "now0" / "out" / "run.json").read_bytes())
    subjects = min(protocol["subjects"] for protocol in record["protocols"].values())
    spent = {
        method: max((sum(phases.values()) for phases in own["cpu_seconds"].values()), default=0)
        for method, own in record["methods"].items()
    }
    by_method = ", ".join(f"{method} {seconds:.0f}" for method, seconds in spent.items() if seconds >= 1)
    return [
        Result(
            "a cold demo, times as fast",
            before_s / now_s,
            2,
            f"{now_s:.0f} s against {before_s:.0f} s at {RELEASE}",
        ),
        Result("its subjects", subjects, 10, f"CPU seconds: {by_method}"),
    ]
