"""Runs one task, in whichever process it was sent to."""

import gc
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from cuffless.engine.cache import Cache, Damaged, Header
from cuffless.engine.isolation import isolated
from cuffless.engine.outcomes import Failure, Outcome, failure
from cuffless.engine.scripts import load_script
from cuffless.engine.source import Sources, edited_before_import
from cuffless.engine.watchdog import last_words, watched
from cuffless.errors import DataWarning, describe

# Every task has one thread: workers do not oversubscribe, and sums add up in the same order everywhere.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "PJRT_NPROC"),
    "1",
)


# Tasks make many small objects and few cycles, so Python's usual 700 would spend a tenth of the time looking.
# A full collection walks the whole plan, so its cost grows with the cohort; Python's usual is every 10th.
_COLLECTION_THRESHOLDS = (20_000, 10, 50)


@dataclass(frozen=True)
class Setting:
    """What a worker must know of the run."""

    run_id: str
    cache_root: Path
    plugin_files: tuple[Path, ...]
    modules: Mapping[str, str]
    timeout_s: float
    packing: bool

    @property
    def folder(self) -> Path:
        """Exists while the run does; a worker that sees it shares the run's storage."""
        return self.cache_root / "runs" / self.run_id


def perform(cache: Cache, key: str, work: Callable[..., Any], args: tuple[Any, ...]) -> Failure | None:
    """Save `work(cache, *args)` under `key`, and leave the code of `args` as it was found."""
    with isolated(*args):  # round the saving too, since the value may refer to what is put back
        return _perform(cache, key, work, args)


def _perform(cache: Cache, key: str, work: Callable[..., Any], args: tuple[Any, ...]) -> Failure | None:
    start = time.process_time()
    try:
        # Standard output is for results, so what a stage prints goes with the warnings.
        with warnings.catch_warnings(record=True) as caught, redirect_stdout(sys.stderr):
            warnings.simplefilter("always", DataWarning)
            value = work(cache, *args)
    except Damaged:
        return Failure("a cache entry keeps going missing", Outcome.DAMAGED)
    except (Exception, SystemExit) as error:
        return failure(error)
    finally:
        cache.forget()
    if edited := edited_before_import():
        return Failure(f"{edited} was edited during the run. Run the command again.", Outcome.FATAL)
    notes = [str(warning.message) for warning in caught if issubclass(warning.category, DataWarning)]
    try:
        cache.save(key, value, Header(time.process_time() - start, list(dict.fromkeys(notes))))
    except OSError as error:
        fix = "Free some space, or point CUFFLESS_CACHE at another folder; finished work is kept."
        return Failure(f"{cache.root}: cannot write to the cache ({error.strerror}). {fix}", Outcome.FATAL)
    except MemoryError as error:
        return failure(error)
    except Exception as error:
        return Failure(f"its output cannot be stored ({describe(error)})")
    return None


@contextmanager
def one_thread() -> Iterator[None]:
    """Limits the libraries that are loaded already, and those that will be."""
    before = {name: os.environ.get(name) for name in ONE_THREAD}
    torch = sys.modules.get("torch")
    threads = torch.get_num_threads() if torch else 0
    thresholds = gc.get_threshold()
    os.environ.update(ONE_THREAD)
    try:
        gc.set_threshold(*_COLLECTION_THRESHOLDS)
        if torch:
            torch.set_num_threads(1)
        with threadpool_limits(1):
            yield
    finally:
        gc.set_threshold(*thresholds)
        if torch:
            torch.set_num_threads(threads)
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


_current: dict[tuple[str, int], Cache] = {}
_limited = threading.local()
# A cluster's worker may join late with several threads, whose tasks would share the process's random state.
_one_at_a_time = threading.Lock()


def perform_remotely(setting: Setting, key: str, payload: bytes) -> Failure | None:
    """`perform` in a worker process; `payload` is unpickled only once the plugin files are loaded."""
    with _one_at_a_time:
        # A scheduler hands the task of a worker that died to the next one, which it would end as well.
        if earlier := last_words(setting.folder, key, setting.timeout_s):
            return earlier
        current = (setting.run_id, len(setting.modules))
        if getattr(_limited, "run", None) != setting.run_id:
            _limit_threads()
            _limited.run = setting.run_id
        if current not in _current:
            if problem := _join(setting):
                return Failure(problem, Outcome.FATAL)
            _current.clear()
            _current[current] = Cache(setting.cache_root, setting.packing)
        try:
            work, args = pickle.loads(payload)
        except Exception as error:
            return failure(error)
        with watched(setting.folder, key, setting.timeout_s):
            return perform(_current[current], key, work, args)


def _limit_threads() -> None:
    """For good, and for the calling thread: OpenMP keeps a limit for each."""
    os.environ.update(ONE_THREAD)
    if torch := sys.modules.get("torch"):
        torch.set_num_threads(1)
    threadpool_limits(1)
    gc.set_threshold(*_COLLECTION_THRESHOLDS)


def _join(setting: Setting) -> str:
    unseen = [path for path in (setting.folder, *setting.plugin_files) if not path.exists()]
    if unseen:
        return (
            f"A worker cannot see {unseen[0]}. Keep the cache, the data and plugin files on shared storage."
        )
    os.environ["CUFFLESS_CACHE"] = str(setting.cache_root)
    for file in setting.plugin_files:
        try:
            load_script(file)
        except (Exception, SystemExit):
            continue  # the run has reported it, and uses nothing from it
    sources = Sources()
    for module, expected in setting.modules.items():
        if sources.digest(module) != expected:
            return (
                f"A worker has other code than this run for {module} or something it imports. "
                "If you edited it after importing it, reload it or restart Python. Otherwise install the "
                "same version everywhere and restart the workers."
            )
    return ""
