"""Real processes, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import cuffless
from support.toy import SIDE_BY_SIDE, cli, start_cli, write_plugin, write_study

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
SUBJECTS = 8


class Lab:
    def __init__(self, folder):
        self.folder, self.study, self.plugin = (
            folder,
            write_study(folder / "study", SUBJECTS, recordings=2),
            write_plugin(folder, SIDE_BY_SIDE),
        )

    def start(self, name, *extra, cache=None, workers=1):
        words = ["run", self.study, "-m", "toy", "--plugin", self.plugin, "--set", "toy.pause_s=0.25"]
        environment = {
            "CUFFLESS_CACHE": self.folder / f"cache-{cache or name}",
            "TOY_LOG": self.folder / f"{name}.log",
            "TOY_WORKERS": workers,
        }
        return start_cli(*words, "--out", self.folder / name, *extra, **environment)

    def finish(self, name, process):
        _, err = process.communicate(timeout=180)
        assert process.returncode == 0, err
        return (self.folder / name / "predictions.csv").read_bytes()

    def run(self, name, *extra):
        return self.finish(name, self.start(name, *extra))

    def fits(self, name):
        """The process id of each fit so far."""
        log = self.folder / f"{name}.log"
        return (
            [int(line[4:]) for line in log.read_text().splitlines() if line.startswith("fit ")]
            if log.exists()
            else []
        )


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited two minutes"
        time.sleep(0.02)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    return Lab(tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="module")
def serial(lab):
    return lab.run("serial")


def test_two_runs_share_a_cache(lab, serial):
    processes = {name: lab.start(name, cache="shared") for name in ("one", "two")}
    assert [lab.finish(name, process) for name, process in processes.items()] == [serial, serial]


@pytest.mark.parametrize(("name", "sent", "jobs"), [("killed", "SIGKILL", 1), ("interrupted", "SIGINT", 2)])
def test_a_stopped_run_resumes(lab, serial, name, sent, jobs):
    process = lab.start(name, "--jobs", jobs, workers=jobs)
    wait_for(lambda: len(lab.fits(name)) >= 4)
    os.killpg(process.pid, getattr(signal, sent))
    _, err = process.communicate(timeout=60)
    assert not (lab.folder / name).exists()
    assert len(set(lab.fits(name))) == jobs
    if sent == "SIGINT":
        assert (process.returncode, "Traceback" in err, "resumes" in err) == (130, False, True)
    assert lab.run(name, "--jobs", jobs) == serial
    assert len(lab.fits(name)) <= SUBJECTS + jobs


@contextmanager
def dask(*words, **environment):
    command = [
        sys.executable,
        "-m",
        "dask",
        *map(str, words),
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    process = subprocess.Popen(command, env=os.environ | environment, stderr=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture
def scheduler(tmp_path):
    pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", contact):
        wait_for(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        yield json.loads(contact.read_text())["address"]


def test_dask_with_two_workers_and_after_losing_one(lab, serial, scheduler):
    import distributed

    log = str(lab.folder / "dask.log")
    worker = ("worker", scheduler, "--nthreads", 1, "--no-nanny", "--local-directory", lab.folder)
    with dask(*worker, TOY_LOG=log) as first, dask(*worker, TOY_LOG=log) as second:
        with distributed.Client(scheduler) as client:
            client.wait_for_workers(2, timeout=120)
        process = lab.start("cluster", "--scheduler", scheduler)
        wait_for(lambda: set(lab.fits("dask")) == {first.pid, second.pid})
        first.kill()
        assert process.poll() is None
        assert lab.finish("cluster", process) == serial


ALONE = """
import threadpoolctl

class Line(Line):
    def fit(self, examples, context):
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} == {1}
        busy = Path(__file__).with_name("busy")
        busy.touch(exist_ok=False)
        time.sleep(0.1)
        busy.unlink()
        super().fit(examples, context)
"""


def test_dask_waits_aloud_and_a_late_worker_runs_one_task_on_one_thread(toy_study, tmp_path, scheduler):
    plugin = write_plugin(tmp_path, ALONE)
    words = ("run", toy_study, "--scheduler", scheduler, "--out", tmp_path / "out")
    process = start_cli(*words, "--plugin", plugin, "-m", "toy", CUFFLESS_CACHE=tmp_path / "cache")
    assert any("has no workers" in line for line in process.stderr)
    worker = ("worker", scheduler, "--nthreads", 3, "--no-nanny", "--local-directory", tmp_path)
    with dask(*worker, OPENBLAS_NUM_THREADS="2", OMP_NUM_THREADS="2"):
        _, err = process.communicate(timeout=120)
    assert process.returncode == 0, err


def test_dask_stops_a_task_that_runs_out_of_time(toy_study, tmp_path, scheduler):
    plugin = write_plugin(tmp_path, "Line.fit = lambda *_: time.sleep(999)")
    with dask("worker", scheduler, "--nthreads", 1, "--no-nanny", "--local-directory", tmp_path):
        options = {"methods": ["toy"], "plugins": [plugin], "folds": 2}
        # The worker does not come back, so all else must be in the cache.
        cuffless.run(toy_study, methods=["mean"], folds=2)
        result = cuffless.run(toy_study, **options, scheduler=scheduler, timeout=2)
    assert "--timeout of 2 s" in result.failures["toy"]


def test_an_absent_scheduler_is_a_clear_error(lab):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        words = ("run", lab.study, "--scheduler", address, "--out", lab.folder / "absent")
        status, _, err = cli(*words, DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT="0.2s")
    assert (status, "No Dask scheduler answers" in err, "Traceback" in err) == (2, True, False)
