"""The order in which tasks start."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from cuffless.engine.outcomes import Failure
from cuffless.engine.tasks import Task, ancestry


class Queue:
    """Hands out tasks whose needs are met, unless every group of goals that wants them has failed."""

    def __init__(self, todo: list[Task], groups: Sequence[Sequence[Task]]) -> None:
        self.failures: list[Failure | None] = [None] * len(groups)
        self._dead = 0  # a bit per group, as in _wanted_by
        self._wanted_by: dict[Task, int] = dict.fromkeys(todo, 0)
        for bit, goals in enumerate(groups):
            for goal in self._wanted_by.keys() & goals:
                self._wanted_by[goal] |= 1 << bit
        self._waits_for: dict[Task, int] = dict.fromkeys(todo, 0)
        self._frees: dict[Task, list[Task]] = defaultdict(list)
        for task in reversed(todo):
            for need in task.needs:
                if need in self._wanted_by:
                    self._wanted_by[need] |= self._wanted_by[task]
                    self._waits_for[task] += 1
                    self._frees[need].append(task)
        urgent = ancestry((task for task in todo if task.urgent), self._wanted_by.__contains__)
        self._order = list(dict.fromkeys(_by_matter(urgent) + _by_matter(todo)))
        self._place = {task: place for place, task in enumerate(self._order)}
        self._ready = [place for task, place in self._place.items() if not self._waits_for[task]]

    def pop(self) -> Task | None:
        while self._ready:
            task = self._order[heapq.heappop(self._ready)]
            if task.work is None:
                self.finish(task, None)
            elif self.wants(task):
                return task
        return None

    def wants(self, task: Task) -> bool:
        return bool(self._wanted_by[task] & ~self._dead)

    def put_back(self, task: Task) -> None:
        heapq.heappush(self._ready, self._place[task])

    def finish(self, task: Task, failure: Failure | None) -> None:
        if failure:
            for bit, earlier in enumerate(self.failures):
                if self._wanted_by[task] >> bit & 1 and not earlier:
                    self.failures[bit] = failure
            self._dead |= self._wanted_by[task]
            return
        for freed in self._frees[task]:
            self._waits_for[freed] -= 1
            if not self._waits_for[freed]:
                heapq.heappush(self._ready, self._place[freed])


def _by_matter(tasks: list[Task]) -> list[Task]:
    """Tasks `about` the same thing follow the first of them, since what that one read is still in memory."""
    alike: dict[str, list[Task]] = defaultdict(list)
    for task in tasks:
        alike[task.about or task.key].append(task)
    return [task for own in alike.values() for task in own]
