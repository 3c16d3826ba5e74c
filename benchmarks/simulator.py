"""How long the virtual cohort takes to render, and how much memory that needs."""

from pathlib import Path

from timing import Result, peak_megabytes, seconds

from cuffless.plugin import DatasetLoader
from cuffless_sim.cohorts import Cohort, SmallCohort


def render(loader: DatasetLoader) -> None:
    for recording in loader.load(Path()).recordings:
        for channel in recording.channels.values():
            signal = channel.load()
            for _ in signal.chunks() if hasattr(signal, "chunks") else ():
                pass


def measure() -> list[Result]:
    small = SmallCohort()
    recorded_s = small.subjects * small.recordings * small.duration_s
    whole_s = seconds(lambda: render(small), repeats=1)
    megabytes = peak_megabytes(lambda: render(Cohort(subjects=1, recordings=1, duration_s=120)))
    return [
        Result(
            "seconds to render every sensor of sim-small on one core",
            whole_s,
            60,
            f"{recorded_s / whole_s:.0f} times faster than real time",
            at_most=True,
        ),
        Result(
            "megabytes to render every sensor of a two-minute recording",
            megabytes,
            200,
            "its samples would take 1,700 MB",
            at_most=True,
        ),
    ]
