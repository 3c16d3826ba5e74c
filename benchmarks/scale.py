"""What the harness itself costs on large cohorts, with signals that cost next to nothing."""

import os
import runpy
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import fmean

import numpy as np
import psutil
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from threadpoolctl import threadpool_limits
from timing import Result

from cuffless import run

PLUGIN = Path(__file__).with_name("plugins") / "cohort.py"
_WATCHED_FITS = 300  # by then the fits have filled what the cache keeps in memory


def _peer_s(subjects: int) -> float:
    who, facts, features, pressures = runpy.run_path(str(PLUGIN))["table"](subjects)
    models = ((Ridge(), np.c_[features, facts]), (LinearRegression(), facts), (DummyRegressor(), facts))
    start = time.process_time()
    with threadpool_limits(1):
        for model, table in models:
            cross_val_predict(model, table, pressures, groups=who, cv=LeaveOneGroupOut())
    return time.process_time() - start


def _cold_s(subjects: int, folds: int | None = None, channel: str = "table") -> float:
    """CPU seconds from an empty cache to the leaderboard, with the baselines."""
    with tempfile.TemporaryDirectory() as os.environ["CUFFLESS_CACHE"]:
        start = time.process_time()
        settings = {"cohort.subjects": subjects, "cohort.channel": channel}
        assert not run("cohort", methods=["ridge"], plugins=[PLUGIN], settings=settings, folds=folds).failures
        return time.process_time() - start


def _apart_s(subjects: int, runs: int) -> float:
    """The mean `_cold_s` in 5 folds. Each run has a new process, or it would inherit memory and memos."""
    code = f"from scale import _cold_s; _cold_s(4); print(_cold_s({subjects}, 5))"
    words = [sys.executable, "-W", "ignore", "-c", code]
    return fmean(float(subprocess.check_output(words, cwd=Path(__file__).parent)) for _ in range(runs))


def _watched(subjects: int) -> tuple[float, float]:
    """The command's CPU seconds until it estimates its time, and its peak megabytes in its first fits."""
    words = ["run", "cohort", "-m", "ridge", "--plugin", str(PLUGIN), "--set", f"cohort.subjects={subjects}"]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"CUFFLESS_CACHE": str(Path(folder, "cache"))}
        command = psutil.Popen(
            [sys.executable, "-m", "cuffless", *words],
            cwd=folder,
            env=environment,
            stderr=subprocess.PIPE,
            text=True,
        )
        done, peak, told_s = threading.Event(), [0.0], float("inf")

        def sample() -> None:
            while not done.wait(0.2):
                peak[0] = max(peak[0], sum(p.memory_info().rss for p in (command, *command.children())) / 1e6)

        (sampler := threading.Thread(target=sample)).start()
        for line in command.stderr:
            if "--folds" in line:
                told_s = sum(command.cpu_times()[:2])
            if "ridge: estimator" in line and int(line.split()[3].split("/")[0]) >= _WATCHED_FITS:
                break
        done.set()
        sampler.join()
        for process in (*command.children(), command):
            process.kill()
        command.wait()
    return told_s, peak[0]


def measure() -> list[Result]:
    _cold_s(4)  # for the imports, which the peer has behind it too
    # The sides take turns, and each turn is long on both, since a short one can slip into a quiet spell.
    peer_s, own_s = np.min([(fmean(_peer_s(200) for _ in range(10)), _cold_s(200)) for _ in range(3)], axis=0)
    few_s, many_s = np.min([(_apart_s(500, 10), _apart_s(5000, 1)) for _ in range(2)], axis=0)
    told_s, megabytes = _watched(2000)
    return [
        Result(
            "loso of 200 subjects over three cross_val_predict loops",
            own_s / peer_s,
            20,
            f"{own_s:.1f} s against {peer_s:.2f} s; {_cold_s(200, channel='ppg'):.1f} s with a control",
            True,
        ),
        Result(
            "5,000 subjects in 5 folds over 500",
            many_s / few_s,
            11,
            f"{many_s:.0f} s against {few_s:.1f} s",
            True,
        ),
        Result("loso of 2,000 subjects: seconds until a time estimate", told_s, 10, "", True),
        Result("loso of 2,000 subjects: peak megabytes", megabytes, 2000, "the command and its worker", True),
    ]
