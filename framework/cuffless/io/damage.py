"""Turns a library's complaint about a file into an error that names the file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cuffless.errors import InputError


@contextmanager
def reading(path: Path | str, kind: str) -> Iterator[None]:
    """Wraps the calls that parse `path`. Libraries raise errors of every type on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
        raise InputError(
            f"Cannot read {path} as {kind} ({cause}). Check that it is one, and that it was copied whole."
        ) from error
