"""What decides a recording, and the random numbers that follow from it."""

import zlib
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Subject:
    """One person of the cohort that `seed` names. A `twin` has the same facts and nothing else in common."""

    seed: int
    index: int
    twin: bool = False

    def random(self, purpose: str, *numbers: int) -> np.random.Generator:
        """A stream for one purpose, so that no draw depends on what else was rendered."""
        return np.random.default_rng(
            [self.seed, self.index, self.twin, zlib.crc32(purpose.encode()), *numbers]
        )


@dataclass(frozen=True)
class Take:
    """One recording of a subject. `motion` scales tremor, sway and bursts; `noise` scales every sensor's."""

    subject: Subject
    index: int
    duration_s: float
    motion: float = 1.0
    noise: float = 1.0

    def random(self, purpose: str) -> np.random.Generator:
        return self.subject.random(purpose, self.index + 1)


@dataclass(frozen=True)
class Placement:
    """A change to where a radar stands: a factor on every range, and a turn."""

    distance: float = 1.0
    angle_deg: float = 0.0


def scatter(random: np.random.Generator, spread: float) -> float:
    """A factor around 1 whose logarithm has the standard deviation `spread`, cut off at 2.5 of those."""
    return float(np.exp(deviate(random, spread)))


def deviate(random: np.random.Generator, spread: float) -> float:
    """A normal number around 0, cut off at 2.5 standard deviations."""
    return spread * min(2.5, max(-2.5, random.standard_normal()))
