"""One method's readings on one board, as the arrays that its tables and charts are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cuffless.report.verdicts import Row
from cuffless.scoring.boards import Board
from cuffless.signals import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """Of one target. Arrays hold the readings that the leaderboard scores; `row` is the method's there."""

    board: Board
    column: int
    row: Row

    @property
    def target(self) -> str:
        return self.board.target.upper()

    @cached_property
    def kept(self) -> Array:
        return ~np.isnan(self.board.scored[:, self.column])

    @cached_property
    def estimates(self) -> Array:
        """With the fallback's in place of abstentions."""
        return self.board.scored[self.kept, self.column]

    @cached_property
    def covered(self) -> Array:
        return ~np.isnan(self.board.estimates[self.kept, self.column])

    @cached_property
    def references(self) -> Array:
        return self.board.references[self.kept]

    @cached_property
    def errors(self) -> Array:
        return self.estimates - self.references

    @cached_property
    def baseline(self) -> Array:
        """The best sensor-free baseline's estimates; NaN without one."""
        if self.row["baseline"] is None:
            return np.full(len(self.errors), np.nan)
        return self.board.scored[self.kept, self.board.methods.index(self.row["baseline"])]

    @cached_property
    def subjects(self) -> Array:
        return self.board.subjects[self.kept]

    @cached_property
    def names(self) -> list[str]:
        """Of the board's subjects, by number."""
        return sorted(set(self.board.readings["subject"].tolist()))

    @cached_property
    def keys(self) -> list[tuple[str, str, float]]:
        """(subject, recording, start_s) of each reading."""
        columns = (
            self.board.readings[name].to_numpy()[self.kept] for name in ("subject", "recording", "start_s")
        )
        return list(zip(*(column.tolist() for column in columns), strict=True))
