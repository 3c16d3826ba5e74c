"""Files that hold many small cache entries each, since a file system slows down as it fills with tiny files.

A pack has one writer, which only appends. So it needs no lock, and a crash costs at most its last entry.
"""

import os
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

FOLDER = "packs"
FAMILY = 8  # keys that start with the same so many characters share packs; a run reads only its families'

_LARGEST_BYTES = 1 << 16
_LOOSE_ENTRIES = 200  # of a family, before a process starts a pack; so small runs leave none to look through
_FRAME = struct.Struct("<40sI")  # before each entry: its key and its length


class Packs:
    def __init__(self, root: Path) -> None:
        self._folder = os.path.join(root, FOLDER)
        self._places: dict[str, tuple[str, int, int]] = {}  # by key: the pack, the start and the length
        self._ends: dict[str, int] = {}  # by pack: how far it is known
        self._own: dict[str, str] = {}  # by family: the pack that this process writes
        self._offered: Counter[str] = Counter()

    def add(self, key: str, *parts: bytes) -> bool:
        """Whether the entry was taken; if not, it needs a file of its own."""
        family, length = key[:FAMILY], sum(map(len, parts))
        if length > _LARGEST_BYTES:
            return False
        self._offered[family] += 1
        if self._offered[family] <= _LOOSE_ENTRIES:
            return False
        framed = b"".join((_FRAME.pack(key.encode(), length), *parts))
        # It is this process's again only once the entry is whole, so nothing ever follows a torn one.
        pack = self._own.pop(family, "")
        if not (pack in self._ends and _appended(pack, self._ends[pack], framed)):
            pack = os.path.join(self._folder, family, os.urandom(16).hex())
            os.makedirs(os.path.dirname(pack), exist_ok=True)
            Path(pack).write_bytes(framed)
        self._own[family] = pack
        self._note(key, pack, self._ends.get(pack, 0) + _FRAME.size, length)
        return True

    def has(self, key: str) -> bool:
        if key in self._places and not os.path.isfile(self._places[key][0]):
            self._forget()
        return key in self._places or self._found(key)

    def knows(self, key: str) -> bool:
        """Without a look at the disk."""
        return key in self._places

    def read(self, key: str) -> bytes:
        """The entry, or nothing if no pack has it."""
        while key in self._places or self._found(key):
            pack, start, length = self._places[key]
            try:
                with open(pack, "rb", buffering=0) as file:
                    file.seek(start)
                    return file.read(length)
            except FileNotFoundError:
                self._forget()
        return b""

    def remove(self, key: str) -> None:
        """With the rest of its pack, which nobody but its writer may change."""
        if self.has(key):
            Path(self._places[key][0]).unlink(missing_ok=True)
            self._forget()

    def _found(self, key: str) -> bool:
        """After reading what other processes have added to its family."""
        folder = f"{self._folder}{os.sep}{key[:FAMILY]}"
        for name in os.listdir(folder) if os.path.isdir(folder) else ():
            pack = f"{folder}{os.sep}{name}"
            for found, start, length in contents(pack, self._ends.get(pack, 0)):
                self._note(found, pack, start, length)
        return key in self._places

    def _note(self, key: str, pack: str, start: int, length: int) -> None:
        self._places[key], self._ends[pack] = (pack, start, length), start + length

    def _forget(self) -> None:
        """Once a pack has gone, since others may hold the same keys."""
        self._places.clear()
        self._ends.clear()


def contents(pack: Path | str, end: int = 0) -> Iterator[tuple[str, int, int]]:
    """The key, start and length of each whole entry after the one that ends at `end`."""
    with suppress(FileNotFoundError), open(pack, "rb") as file:
        size = file.seek(0, os.SEEK_END)
        while (start := file.seek(end) + _FRAME.size) <= size:
            key, length = _FRAME.unpack(file.read(_FRAME.size))
            if not length or (end := start + length) > size:
                return
            yield key.decode("latin-1"), start, length


def _appended(pack: str, end: int, framed: bytes) -> bool:
    """False if the pack is no longer as its writer left it."""
    with suppress(FileNotFoundError), open(pack, "r+b") as file:
        if file.seek(0, os.SEEK_END) == end:
            return bool(file.write(framed))
    return False
