"""A tiny study whose PPG level is the pressure, and plugin files to run on it."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd

# As `python -m cuffless`, but hearing Ctrl-C even under a shell's background job, which ignores it.
LAUNCH = """
import runpy, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
runpy.run_module("cuffless", run_name="__main__")
"""

PLUGIN = """
import os
import time
from pathlib import Path

import numpy as np

from cuffless.plugin import *
from cuffless.signals import *

CUFFLESS_API = 1


def log(line):
    if "TOY_LOG" in os.environ:
        with open(os.environ["TOY_LOG"], "a") as file:
            print(line, file=file)


class Level(PulseExtractor):
    def extract(self, signal, facts):
        log("extract")
        if not signal.duration_s > 1 or not np.ptp(signal.values) > 0:
            raise Abstain("no pulse")
        return Beats(signal.times_s[:1], {"level": np.array([signal.values.mean()])})


class Line(Estimator):
    pause_s: float = 0.0

    def fit(self, examples, context):
        log(f"fit {os.getpid()}")
        time.sleep(self.pause_s)
        levels = [example.signal.features["level"][0] for example in examples]
        pressures = [example.readings[0].pressures for example in examples]
        self.line_ = np.polyfit(levels, pressures, 1)
        self.line_ += np.random.default_rng(context.seed).normal(0, 1e-3, (2, 2))

    def predict(self, signal, facts):
        return Estimates.constant(*np.polyval(self.line_, signal.features["level"][0]))

#CHANGES

@hookimpl
def cuffless_stages():
    return {"toy.level": Level, "toy.line": Line}


@hookimpl
def cuffless_methods():
    return [Method("toy", (Route("native", "ppg", "toy.level", "toy.line"),))]
"""

# Changes for `write_plugin`. Without them, the first worker to be up may do all of so small a study.
SIDE_BY_SIDE = """
from collections import Counter

class Level(Level):
    def extract(self, signal, facts):
        log(own := f"worker {os.getpid()}")
        while (workers := int(os.environ.get("TOY_WORKERS", 1))) > 1:
            lines = Counter(Path(os.environ["TOY_LOG"]).read_text().splitlines())
            at_their_third = [line for line, count in lines.items() if "worker" in line and count >= 3]
            if own not in at_their_third or len(at_their_third) >= workers:
                break
            time.sleep(0.02)
        return super().extract(signal, facts)
"""


def write_plugin(folder, changes="", name="toy"):
    """`changes` is code that may redefine Level or Line, for instance as subclasses of themselves."""
    file = folder / f"{name}.py"
    file.write_text(
        PLUGIN.replace("#CHANGES", textwrap.dedent(changes)).replace('"toy', f'"{name}'), encoding="utf-8"
    )
    return file


def write_study(folder, subjects=5, recordings=4, seed=0):
    rng = np.random.default_rng(seed)
    folder.mkdir(exist_ok=True)
    time_s = np.arange(0, 4, 0.02)
    rows = []
    for subject in range(subjects):
        for recording in range(recordings):
            sbp = round(110 + 5 * (subject % 9) + rng.uniform(-8, 8))
            name = f"{subject}_{recording}.csv"
            ppg = sbp / 100 + (0.1 + subject / 1e4) * np.sin(2 * np.pi * time_s)  # no two subjects alike
            pd.DataFrame({"time_s": time_s, "ppg": ppg}).to_csv(
                folder / name, index=False, float_format="%.5f"
            )
            rows.append(
                (f"{subject:03}", f"r{recording}", sbp, sbp - 40, 30 + subject, "FM"[subject % 2], name)
            )
    columns = ["subject", "recording", "sbp", "dbp", "age", "sex", "signals"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "recordings.csv", index=False)
    return folder


def edit_study(folder, change):
    table = pd.read_csv(folder / "recordings.csv", dtype={"subject": str, "sbp": float, "dbp": float})
    change(table)
    table.to_csv(folder / "recordings.csv", index=False)


def estimates(result, method="toy"):
    rows = result.predictions[result.predictions["method"] == method]
    return rows.set_index(["protocol", "subject", "recording", "start_s", "target"])["estimate_mmhg"]


def start_cli(*words, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, "-c", LAUNCH, *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        cwd=cwd,
        env=os.environ | {"PYTHONUTF8": "1"} | {name: str(value) for name, value in environment.items()},
        start_new_session=True,
    )


def cli(*words, **options):
    """The command's exit status, standard output and standard error."""
    process = start_cli(*words, **options)
    out, err = process.communicate(timeout=240)
    return process.returncode, out, err
