"""What every benchmark shares."""

import math
import os
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    """One claim: `value` is at least `goal`, or at most with `at_most`. `detail` has the raw figures."""

    claim: str
    value: float
    goal: float
    detail: str = ""
    at_most: bool = False

    @property
    def holds(self) -> bool:
        return self.value <= self.goal if self.at_most else self.value >= self.goal


class Skipped(Exception):
    """A peer or a dataset is missing; the message says how to get it."""


def cpu_seconds() -> float:
    """Of all this process's threads, and of the commands that it has waited for, where the system says."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def side_by_side(
    *works: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = cpu_seconds
) -> list[float]:
    """Each work's shortest time. They take turns, so that a busy spell of the machine slows all alike."""
    best = [math.inf] * len(works)
    for _ in range(repeats):
        for number, work in enumerate(works):
            start = clock()
            work()
            best[number] = min(best[number], clock() - start)
    return best


def middle_turn(turns: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """Of pairs of times taken one after the other, that with the median ratio.

    This is steadier than the best of each side, since only one may meet a quiet moment.
    """
    ordered = sorted(turns, key=lambda turn: turn[0] / turn[1])
    return ordered[len(ordered) // 2]


def seconds(work: Callable[[], object], repeats: int = 3, clock: Callable[[], float] = cpu_seconds) -> float:
    """The shortest time of `repeats` runs. What threads gain shows only with `clock=time.perf_counter`."""
    return side_by_side(work, repeats=repeats, clock=clock)[0]


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most that Python and numpy held at once during `work`; mapped files do not count."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
