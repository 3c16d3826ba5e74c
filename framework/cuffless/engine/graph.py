"""Makes tasks, and runs whichever are not in the cache yet."""

import math
import shutil
import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from cuffless.engine.cache import Cache, Damaged, Header
from cuffless.engine.executors import Executor, open_executor
from cuffless.engine.keys import Keys, digest
from cuffless.engine.outcomes import Failure, Outcome
from cuffless.engine.packs import FAMILY
from cuffless.engine.progress import progress_bars, reminders
from cuffless.engine.queue import Queue
from cuffless.engine.tasks import Ref, Shared, Task, ancestry
from cuffless.engine.worker import Setting
from cuffless.errors import DataWarning, InputError
from cuffless.paths import cache_folder

T = TypeVar("T")

_ATTEMPTS = 8


class Graph:
    """A task that fails takes with it only the goals that need it."""

    def __init__(
        self, executor: Executor, cache: Cache, setting: Setting, keys: Keys, progress: bool
    ) -> None:
        self.cache = cache
        self.keys = keys
        self._executor = executor
        self._setting = setting
        self._progress = progress
        self._tasks: dict[str, Task] = {}
        self._failed: dict[Task, Failure] = {}
        self._lost: set[Task] = set()
        self._tested: set[Task] = set()
        self._headers: dict[Task, Header] = {}

    def task(self, work: Callable[..., Any], *args: Any, **labels: Any) -> Task:
        """The task `work(cache, *args)`. Its key and its needs both follow from those alone."""
        met: list[Any] = []
        # The same work on the same first argument, which is mostly a stage, makes a family of entries.
        key = self.keys.of((work, args[:1]))[:FAMILY] + self.keys.of((work, args), met)[FAMILY:]
        if key not in self._tasks:
            self._tasks[key] = Task(key, work, args, self._needs(met), **labels)
        return self._tasks[key]

    def share(self, rows: Sequence[T]) -> Shared[T]:
        """A task that takes any of these rows waits for all that they refer to."""
        met: list[Any] = []
        digests = [bytes.fromhex(self.keys.of(row, met)) for row in rows]
        key = digest("shared", digests)
        if key not in self._tasks:
            self._tasks[key] = Task(key, None, (), self._needs(met))
        return Shared(key, rows, digests, self._setting.folder / key)

    def source(self, ref: Ref) -> Task:
        return self._tasks[ref.key]

    def run(self, groups: Sequence[Sequence[Task]]) -> list[Failure | None]:
        """Put each group's goals in the cache; a group stops at its first failure, which is returned."""
        for _ in range(_ATTEMPTS):
            failures = self._run_missing(groups)
            again = [task for task, failure in self._failed.items() if failure.outcome is Outcome.DAMAGED]
            if not again:
                break
            for task in again:
                del self._failed[task]
            self._remove_damaged(again)
        return failures

    def result(self, task: Task) -> Any:
        """A task's value, computed again if its entry is damaged."""
        for _ in range(_ATTEMPTS):
            try:
                return self.cache.load(task.key)
            except Damaged:
                if failure := self.run([[task]])[0]:
                    raise InputError(f"{task.owner}: {failure.message}") from None
        raise InputError(f"{self.cache.root}: entries are damaged as they are written. Move CUFFLESS_CACHE.")

    def header(self, task: Task) -> Header:
        if task not in self._headers:
            self._headers[task] = self.cache.header(task.key)
        return self._headers[task]

    def relay_warnings(self, tasks: Iterable[Task]) -> None:
        """Raise again what the tasks warned of, whenever and wherever they ran; once for each message."""
        sources = defaultdict(list)
        for task in tasks:
            for message in self.header(task).warnings:
                sources[task.owner, message].append(task.about or task.phase)
        for (owner, message), places in sources.items():
            more = f" and {len(places) - 1} more" if len(places) > 1 else ""
            warnings.warn(f"{owner}, {places[0]}{more}: {message}", DataWarning, stacklevel=2)

    def _needs(self, met: Iterable[Any]) -> tuple[Task, ...]:
        return tuple(self._tasks[key] for key in dict.fromkeys(reference.key for reference in met))

    def _remove_damaged(self, tasks: Iterable[Task]) -> None:
        """Damage seldom comes alone, so test all that these tasks stand on."""
        for task in ancestry(tasks, lambda task: task not in self._tested):
            self._tested.add(task)
            with suppress(Damaged):
                self.cache.load(task.key)

    def _run_missing(self, groups: Sequence[Sequence[Task]]) -> list[Failure | None]:
        todo = ancestry(
            (goal for goals in groups for goal in goals), lambda task: not self.cache.has(task.key)
        )
        queue = Queue(todo, groups)
        for task in self._failed.keys() & todo:
            queue.finish(task, self._failed[task])
        counted = [(task.owner, task.phase) for task in todo if task.work]
        with progress_bars(counted, self._progress) as advance, reminders(self._executor.awaited):
            while True:
                while self._executor.room > 0 and (ready := queue.pop()):
                    self._executor.submit(ready)
                if not self._executor.busy:
                    return queue.failures
                for task, failure in self._executor.collect():
                    if self._settle(task, failure):
                        advance(task.owner, task.phase)
                        queue.finish(task, self._failed.get(task))
                    else:
                        queue.put_back(task)
                    if task in self._failed:
                        self._executor.withdraw(lambda held: not queue.wants(held))

    def _settle(self, task: Task, failure: Failure | None) -> bool:
        """Whether the task is over, or gets another try."""
        if failure is None:
            return True
        if failure.outcome is Outcome.FATAL:
            raise InputError(failure.message)
        if failure.outcome is Outcome.LOST and task not in self._lost:
            self._lost.add(task)
            return False
        self._failed[task] = replace(failure, message=f"{task.place}: {failure.message}")
        return True


@contextmanager
def open_graph(
    plugin_files: Sequence[Path] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    timeout: float | None = None,
) -> Iterator[Graph]:
    """Tasks run in this process if there is one job and no `timeout`, which may be infinite."""
    if jobs < 1:
        raise InputError(f"--jobs is {jobs}, but must be 1 or more.")
    if timeout is not None and not timeout > 0:
        raise InputError(f"--timeout is {timeout:g}, but must be a number of seconds above 0.")
    # On a cluster, each worker would look through the packs of all the others, over the network.
    packing = not scheduler
    cache, keys = Cache(cache_folder(), packing), Keys()
    setting = Setting(
        uuid.uuid4().hex, cache.root, tuple(plugin_files), keys.modules, timeout or math.inf, packing
    )
    try:
        setting.folder.mkdir(parents=True)
    except OSError as error:
        raise InputError(
            f"{cache.root}: cannot write to the cache ({error.strerror}). "
            "Point CUFFLESS_CACHE at another folder."
        ) from error
    try:
        with open_executor(cache, setting, jobs, scheduler, apart=timeout is not None) as executor:
            yield Graph(executor, cache, setting, keys, progress)
    finally:
        shutil.rmtree(setting.folder, ignore_errors=True)
