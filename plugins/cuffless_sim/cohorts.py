"""The simulated datasets and their parameters."""

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Literal

from cuffless.plugin import Channel, Dataset, DatasetLoader, InputError, Recording
from cuffless_sim import contact
from cuffless_sim.conditions import condition, day
from cuffless_sim.people import facts
from cuffless_sim.radar import RADARS, radar
from cuffless_sim.takes import Placement, Subject, Take
from cuffless_sim.truth import truth
from cuffless_sim.ultrasound import ultrasound

VERSION = "1"  # raise it with any change to what the simulator puts out

_LIMITS = {
    "subjects": (1, 10_000),
    "recordings": (1, 1000),
    "duration_s": (4, 1200),
    "seed": (0, 2**32 - 1),
    "distance": (0.5, 5),
    "angle_deg": (-60, 60),
    "noise": (0, 1000),
    "motion": (0, 100),
}


class Cohort(DatasetLoader):
    """`distance`, `noise` and `motion` are factors on the usual ones; `angle_deg` turns every radar."""

    paper: ClassVar[dict[str, Any]] = {"size": "paper"}
    prefix: ClassVar[str] = "s"

    subjects: int = 24
    recordings: int = 8
    duration_s: float = 16.0
    size: Literal["small", "paper"] = "small"
    seed: int = 0
    distance: float = 1.0
    angle_deg: float = 0.0
    noise: float = 1.0
    motion: float = 1.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"The simulator's {name} must be from {low} to {high}, not {getattr(self, name)}."
                )
        if self.size not in ("small", "paper"):
            raise InputError(f"The simulator's size must be small or paper, not {self.size!r}.")

    def load(self, folder: Path | None = None) -> Dataset:
        recordings = [
            self._recording(
                Take(subject, index, float(self.duration_s), float(self.motion), float(self.noise))
            )
            for subject in (Subject(self.seed, number) for number in range(self.subjects))
            for index in range(self.recordings)
        ]
        return Dataset(recordings, population=f"sim seed {self.seed}", simulated=True, version=VERSION)

    def _measured(self, take: Take) -> Take:
        """Whose pressure the cuff and the continuous reference show."""
        return take

    def _recording(self, take: Take) -> Recording:
        placement = Placement(float(self.distance), float(self.angle_deg))
        measured = self._measured(take)
        channels = {
            "ecg": Channel(contact.ecg, (take,)),
            "ppg": Channel(contact.ppg, (take, "finger")),
            "ppg_wrist": Channel(contact.ppg, (take, "wrist")),
            "scg": Channel(contact.acceleration, (take, "heart")),
            "bcg": Channel(contact.acceleration, (take, "head")),
            "carotid": Channel(contact.acceleration, (take, "neck")),
            "abp": Channel(contact.arterial_pressure, (measured,)),
            **{name: Channel(radar, (take, name, self.size, placement)) for name in RADARS},
            "ultrasound": Channel(ultrasound, (take, self.size)),
        }
        return Recording(
            f"{self.prefix}{take.subject.index + 1:02}",
            f"r{take.index + 1:02}",
            channels,
            *contact.cuff_mmhg(measured),
            facts=facts(take.subject),
            condition=condition(take.subject, take.index)[0],
            groups={"day": str(day(take.subject, take.index) + 1)},
            truth=Channel(truth, (take, placement)),
        )


class SmallCohort(Cohort):
    subjects: int = 6
    recordings: int = 6
    duration_s: float = 12.0


class NullCohort(Cohort):
    """The negative control: each subject's signals with the pressures of a twin."""

    def _measured(self, take: Take) -> Take:
        twin = replace(take.subject, twin=True)
        # The opening recordings are shuffled too: if both began at rest, heart rate would tell the pressure.
        order = twin.random("shuffle").permutation(self.recordings)
        return replace(take, subject=twin, index=int(order[take.index]))


class DevelopmentCohort(Cohort):
    prefix: ClassVar[str] = "d"

    subjects: int = 32
    recordings: int = 6
    seed: int = 1_000_003
