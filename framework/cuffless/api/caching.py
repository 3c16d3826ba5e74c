"""`cache info` and `cache clear`."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from cuffless.paths import cache_folder

_SECTIONS = ("tasks", "files")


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
    tasks = _sizes(root / "tasks")
    return CacheInfo(root, len(tasks), sum(tasks) / 1e6, sum(_sizes(root / "datasets")) / 1e6)


def cache_clear() -> CacheInfo:
    """Remove every computed entry, and return what was there. Downloaded datasets stay."""
    before = cache_info()
    for section in _SECTIONS:
        if (before.folder / section).exists():
            shutil.rmtree(before.folder / section)
    return before


def _sizes(folder: Path) -> list[int]:
    return [file.stat().st_size for file in folder.rglob("*") if file.is_file() and file.suffix != ".part"]
