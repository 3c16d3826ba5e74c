"""Training recordings on the networks' clock, and the windows in them that can be learned from."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cuffless.dsp.windows import window_starts
from cuffless.plugin import Abstain, Example
from cuffless.signals import Array
from cuffless_wavebp.extractor import Cardiac, Contact, find_contact, on_clock
from cuffless_wavebp.gate import first_category


@dataclass(frozen=True, eq=False)
class Track:
    """A signal with its pressure in mmHg, its subject's category and, for CMKT, its ECG and PPG."""

    signal: Cardiac
    pressure: Array
    category: str
    contact: Contact | None = None


@dataclass(frozen=True, eq=False)
class Window:
    track: Track
    start: int


def make_tracks(examples: Sequence[Example[Any]], with_contact: bool = False) -> list[Track]:
    """One for each example that has a pressure waveform."""
    categories = {
        group: first_category(r for example in examples if example.group == group for r in example.readings)
        for group in {example.group for example in examples}
    }
    tracks = []
    for example in examples:
        if "abp" not in example.aids:
            continue
        signal, contact = example.signal, None
        if with_contact:
            with contextlib.suppress(Abstain):
                contact = find_contact(example.aids, signal)
        pressure = on_clock(example.aids["abp"], signal.start_s, len(signal.values)).astype(np.float32)
        tracks.append(Track(signal, pressure, categories[example.group], contact))
    return tracks


def teacher_tracks(tracks: Sequence[Track]) -> list[Track]:
    """Those that have ECG and PPG, with these as the signal."""
    return [replace(track, signal=track.contact, contact=None) for track in tracks if track.contact]


def complete_windows(tracks: Sequence[Track], size: int, hop: int) -> list[Window]:
    """Every window without a gap in its signal or its pressure."""
    windows = []
    for track in tracks:
        gaps = np.r_[0, np.cumsum(~(known_samples(track.signal) & np.isfinite(track.pressure)))]
        starts = window_starts(len(track.pressure), size, hop)
        windows += [Window(track, start) for start in starts[gaps[starts] == gaps[starts + size]].tolist()]
    return windows


def known_samples(signal: Cardiac) -> Array:
    """(time,): False in a gap."""
    return np.asarray(np.isfinite(signal.values).all(axis=(1, 2)))
