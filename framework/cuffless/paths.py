"""Where cuffless keeps things, and how it writes a file that is never seen half written."""

import os
import uuid
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """The root of the cache: `$CUFFLESS_CACHE`, or the user's cache folder."""
    chosen = os.environ.get("CUFFLESS_CACHE")
    return Path(chosen).absolute() if chosen else platformdirs.user_cache_path("cuffless", appauthor=False)


def write_atomically(path: Path, *parts: bytes) -> None:
    """Write `path` whole or not at all, even with other writers at work."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.writelines(parts)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
