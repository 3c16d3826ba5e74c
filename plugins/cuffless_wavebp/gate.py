"""Type I's gate: which expert a subject gets."""

from collections.abc import Iterable, Sequence

import numpy as np

from cuffless.dsp.categories import CATEGORIES, category
from cuffless.signals import Reading


def first_category(readings: Iterable[Reading]) -> str:
    """A subject's category, which is that of its first reading; "" if it has none."""
    known = (reading for reading in readings if np.isfinite(reading.pressures).any())
    return next((category(reading.sbp, reading.dbp) for reading in known), "")


def nearest_category(wanted: str, trained: Sequence[str]) -> str:
    """The closest category that has an expert; of two equally close, the one nearer to normal."""
    place, normal = CATEGORIES.index(wanted), CATEGORIES.index("normal")
    places = [CATEGORIES.index(name) for name in trained]
    return CATEGORIES[min(places, key=lambda other: (abs(other - place), abs(other - normal)))]
