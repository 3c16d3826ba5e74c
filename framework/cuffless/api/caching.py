"""`cache info` and `cache clear`."""

import re
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from cuffless.engine import packs
from cuffless.paths import cache_folder

_ENTRIES, _TABLES, _FILE_DIGESTS, _RUNS = "tasks/*/*", "signals/*", "files/*", "runs/*"
_PACKS = f"{packs.FOLDER}/*/*"
_ABANDONED_S = 24 * 3600
_OWN_NAME = re.compile(r"[0-9a-f]{32,64}|\.[0-9a-f]{32}\.part")


@dataclass(frozen=True)
class CacheInfo:
    """Where the cache is and what it holds. Downloaded datasets are counted apart from computed entries."""

    folder: Path
    entries: int
    megabytes: float
    download_megabytes: float


def cache_info() -> CacheInfo:
    """What the cache holds."""
    root = cache_folder()
    files = (*_own_files(root, _ENTRIES), *_own_files(root, _TABLES))
    entries = [file for file in files if file.suffix != ".part"]
    downloads = (file for file in (root / "datasets").rglob("*") if file.is_file())
    packed = _own_files(root, _PACKS)
    count = len(entries) + sum(1 for pack in packed for _ in packs.contents(pack))
    return CacheInfo(root, count, _megabytes(entries + packed), _megabytes(downloads))


def cache_clear() -> CacheInfo:
    """Remove computed entries and parsed signal tables, and return what was there. Downloads stay."""
    before = cache_info()
    for pattern in (_ENTRIES, _PACKS, _TABLES, _FILE_DIGESTS):
        for file in _own_files(before.folder, pattern):
            file.unlink(missing_ok=True)
    for folder in _own_files(before.folder, _RUNS):  # what runs that were killed left behind
        if time.time() - folder.stat().st_mtime > _ABANDONED_S:
            shutil.rmtree(folder, ignore_errors=True)
    return before


def _own_files(root: Path, pattern: str) -> list[Path]:
    """CUFFLESS_CACHE may name a folder that holds the user's files too."""
    return [file for file in root.glob(pattern) if _OWN_NAME.fullmatch(file.name)]


def _megabytes(files: Iterable[Path]) -> float:
    return sum(file.stat().st_size for file in files) / 1e6
