"""A regression's training table, made of parts that each come from one subject alone."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from cuffless.plugin.stages import Example
from cuffless.signals import Array, Beats, Facts


@dataclass(frozen=True)
class SubjectRows:
    """A row for each of a subject's readings that has a beat."""

    features: tuple[str, ...]
    medians: Array  # (rows, features)
    demographics: Array  # (rows, 4)
    pressures: Array  # (rows, 2)

    def in_order(self, features: Sequence[str]) -> Array:
        """The medians of these features, with NaN for one that it lacks."""
        if self.features == features:
            return self.medians
        table = np.full((len(self.medians), len(features)), np.nan)
        for column, name in enumerate(features):
            if name in self.features:
                table[:, column] = self.medians[:, self.features.index(name)]
        return table


def rows_of(examples: Iterable[Example[Beats]]) -> list[tuple[int, SubjectRows]]:
    """In the examples' order, each part with its group. A part ends where the features change."""
    found = ((e, r, row) for e in examples for r in e.readings if (row := e.signal.medians(r)) is not None)
    parts = []
    for (group, features), run in groupby(found, lambda own: (own[0].group, tuple(own[0].signal.features))):
        sources, readings, medians = zip(*run, strict=True)
        people = Facts.table([example.facts for example in sources])
        pressures = np.array([(reading.sbp, reading.dbp) for reading in readings], float)
        parts.append((group, SubjectRows(features, np.array(medians), people, pressures)))
    return parts
