"""The stage cache: a checksummed entry per finished task, in a file of its own or in a pack."""

import io
import json
import os
import pickle
import zlib
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import cloudpickle

from cuffless.engine.packs import Packs
from cuffless.paths import write_atomically

_MEMORY_BYTES = 600 << 20


class Damaged(Exception):
    """An entry is missing or corrupt. It has been removed; its task must run again."""


@dataclass(frozen=True)
class Header:
    cpu_seconds: float
    warnings: list[str]


class Cache:
    """Without `packing` it reads packs, but writes none."""

    def __init__(self, root: Path, packing: bool = False) -> None:
        self.root = root
        self._packs, self._packing = Packs(root), packing
        self._memory: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._held_bytes = 0
        self._values: dict[str, Any] = {}

    def has(self, key: str) -> bool:
        return os.path.isfile(self._path(key)) or self._packs.has(key)

    def save(self, key: str, value: Any, header: Header) -> None:
        # Arrays are stored beside the pickle, so that they come back read-only.
        buffers: list[pickle.PickleBuffer] = []
        skeleton = cloudpickle.dumps(value, protocol=5, buffer_callback=buffers.append)
        body = pickle.dumps((skeleton, [buffer.raw().tobytes() for buffer in buffers]), protocol=5)
        line = json.dumps([header.cpu_seconds, header.warnings, key, zlib.crc32(body)])
        parts = (line.encode(), b"\n", body)
        if not (self._packing and self._packs.add(key, *parts)):
            write_atomically(self._path(key), *parts)

    def load(self, key: str, keep: bool = False) -> Any:
        """The entry's value. With `keep` it is built once until `forget`, and its bytes stay in memory."""
        if key in self._values:
            return self._values[key]
        packed = self.kept(key)
        if packed is None:
            body = self._body(key)
            packed = pickle.loads(body)
            if keep:
                self.keep(key, packed, len(body))
        value = pickle.loads(packed[0], buffers=packed[1])
        if keep:
            self._values[key] = value
        return value

    def remove(self, key: str) -> None:
        Path(self._path(key)).unlink(missing_ok=True)
        self._packs.remove(key)

    def forget(self) -> None:
        """Later loads build new objects, so what one fold or method did to its inputs reaches no other."""
        self._values.clear()

    def header(self, key: str) -> Header:
        try:
            with self._open(key) as file:
                seconds, warnings = json.loads(file.readline())[:2]
            return Header(float(seconds), list(warnings))
        except (ValueError, TypeError, KeyError):
            return Header(0.0, [])

    def kept(self, key: Hashable) -> Any:
        if (found := self._memory.get(key)) is None:
            return None
        self._memory.move_to_end(key)
        return found[0]

    def keep(self, key: Hashable, value: Any, size: int) -> None:
        self._drop(key)
        self._memory[key] = (value, size)
        self._held_bytes += size
        while self._held_bytes > _MEMORY_BYTES and len(self._memory) > 1:
            self._held_bytes -= self._memory.popitem(last=False)[1][1]

    def replace(self, key: str, name: str, value: Any, size: int) -> None:
        """Keep `value` under `name`, in place of the bytes of the entry that it was built from."""
        self._drop(key)
        self.keep(name, value, size)

    def _drop(self, key: Hashable) -> None:
        self._held_bytes -= self._memory.pop(key, (None, 0))[1]

    def _body(self, key: str) -> bytes:
        try:
            with self._open(key) as file:
                check, body = json.loads(file.readline())[2:], file.read()
        except (ValueError, TypeError, KeyError):
            check, body = None, b""
        if check != [key, zlib.crc32(body)]:
            self.remove(key)
            raise Damaged(key)
        return body

    def _open(self, key: str) -> BinaryIO:
        """A missing entry is empty."""
        if not (self._packs.knows(key) and (packed := self._packs.read(key))):
            try:
                return open(self._path(key), "rb")
            except FileNotFoundError:
                packed = self._packs.read(key)
        return io.BytesIO(packed)

    def _path(self, key: str) -> str:
        return f"{self.root}{os.sep}tasks{os.sep}{key[-2:]}{os.sep}{key}"
