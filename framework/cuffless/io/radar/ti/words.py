"""16-bit words on disk, and the orders in which TI's tools store a chirp's samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from cuffless.errors import InputError
from cuffless.signals import Array

PACKET_WORDS = 728  # the DCA1000 sends 1456 bytes at a time, and its recorder writes zeros for a lost packet
_MAPPED_BYTES = 1 << 17  # fewer are quicker to copy than to map


class Stream:
    """Files joined end to end. They are mapped only while they are read, so memory and handles stay free."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = [path.absolute() for path in paths]
        self.edges = np.cumsum([0, *(path.stat().st_size for path in paths)]).tolist()
        self.size = self.edges[-1]

    def words(self, start: int, stop: int) -> Array:
        """Read-only int16, cut off at the stream's end. A word may straddle two files."""
        first, last = 2 * start, 2 * min(stop, self.size // 2)
        pieces = [
            self._mapped(path, max(first, low) - low, min(last, high) - low)
            for path, low, high in zip(self.paths, self.edges, self.edges[1:], strict=False)
            if max(first, low) < min(last, high)
        ]
        joined = pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, np.uint8), *pieces])
        return joined.view("<i2")

    @staticmethod
    def _mapped(path: Path, start: int, stop: int) -> Array:
        try:
            with path.open("rb", buffering=0) as file:
                if stop - start > _MAPPED_BYTES:
                    return np.asarray(np.memmap(file, np.uint8, "r", start, stop - start))
                file.seek(start)
                return np.frombuffer(file.read(stop - start), np.uint8, stop - start)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path}: cannot be read ({error}). Is it still being written or moved?"
            ) from None


@dataclass(frozen=True)
class Layout:
    """One chirp's words. `reordered` is the form that the DCA1000 command line writes with reorderEnable."""

    lanes: int
    receivers: int
    samples: int
    is_complex: bool
    reordered: bool = False
    q_first: bool = False
    bits: int = 16
    filled: tuple[int, ...] = (0, 1, 2, 3)  # of four lanes, those that the receivers take in turn

    @property
    def chirp_words(self) -> int:
        """Four lanes are stored even if fewer receivers fill them."""
        return (4 if self.lanes == 4 else self.receivers) * self.samples * (1 + self.is_complex)

    @property
    def block_words(self) -> int:
        """Of one run from a chirp's first sample to its last: two lanes carry the receivers in turn."""
        return self.chirp_words // (self.receivers if self.lanes == 2 else 1)

    @property
    def scale(self) -> int:
        """Times this, in 16 bits, a word has its sign in the highest."""
        return 1 << 16 - self.bits

    @property
    def possible(self) -> bool:
        """Whether the hardware can send it, and every chirp holds whole groups of words."""
        grouped = self.reordered or self.is_complex
        whole = not grouped or self.chirp_words % (2 * self.lanes) == 0
        return whole and (self.lanes, self.receivers) != (2, 3)

    def __str__(self) -> str:
        kind = ("Q first" if self.q_first else "I first") if self.is_complex else "real"
        used = self.filled[: self.receivers]
        which = f" ({', '.join(str(lane + 1) for lane in used)} in use)" if used[-1] >= len(used) else ""
        return f"{self.lanes} lanes{which}, {kind}{', reordered' * self.reordered}, {self.bits} bits"

    @cached_property
    def order(self) -> Array:
        """The word that holds each value of (receivers, samples, I and Q)."""
        words: Array = np.arange(self.chirp_words)
        parts = 1 + self.is_complex
        if self.reordered:
            words = words.reshape(-1, self.lanes, 2).transpose(0, 2, 1)
        if self.lanes == 4:
            words = words.reshape(self.samples, parts, 4).transpose(2, 0, 1)[
                list(self.filled[: self.receivers])
            ]
        elif self.is_complex:
            words = words.reshape(-1, 2, 2).transpose(0, 2, 1)
        return words.reshape(-1, parts)[:, :: -1 if self.q_first else 1].ravel()

    def decode(self, words: Array) -> Array:
        """Whole chirps of int16 as (chirps, receivers, samples), complex64 or float32."""
        values = self.counts(np.take(words.reshape(-1, self.chirp_words), self.order, axis=1, mode="clip"))
        return (values.view(np.complex64) if self.is_complex else values).reshape(
            -1, self.receivers, self.samples
        )

    def counts(self, words: Array) -> Array:
        """As float32. With fewer than 16 bits, the sign is in the highest bit used."""
        spare = 16 - self.bits
        return ((words << spare) >> spare if spare else words).astype(np.float32)


def read_rows(stream: Stream, first: int, count: int, width: int) -> tuple[Array, Array]:
    """`count` rows of `width` words from word `first` on, and which of them a run of lost packets touches."""
    start = max(0, first - PACKET_WORDS) // 8 * 8
    words = stream.words(start, first + count * width + PACKET_WORDS)
    lost = np.zeros(count, bool)
    for low, high in _zero_runs(words) + (start - first):
        lost[max(low // width, 0) : max(-(-high // width), 0)] = True
    return words[first - start :][: count * width].reshape(count, width), lost


def _zero_runs(words: Array) -> Array:
    """(runs, 2): where each run of zeros as long as a packet starts and ends, in whole groups of 8 words."""
    half = PACKET_WORDS // 2
    halves = words[: len(words) // half * half].reshape(-1, half)
    # Any such run covers one of these halves, and a look at their first words rules out nearly all.
    # Eight words, since that many hold every lane, and some lanes may be empty throughout.
    fours = halves.view(np.int64)
    starts = fours[:, 0] | fours[:, 1]
    if starts.all() or halves[starts == 0].any(axis=1).all():
        return np.empty((0, 2), int)
    blank = ~words[: len(words) // 8 * 8].reshape(-1, 8).any(axis=1)
    runs = 8 * np.flatnonzero(np.diff(blank, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= PACKET_WORDS - 8]
