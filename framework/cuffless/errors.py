"""What cuffless raises and warns on purpose."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input or usage. The message gives the file, the cause and the fix; commands exit with 2."""


class Abstain(Exception):
    """Raised by a stage that has no trustworthy output for one recording.

    The message is the reason, and reports count recordings by it: keep it short and free of numbers.
    """


class DataWarning(UserWarning):
    """The data was read, but something about it should be known. Runs show it and record it."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = sorted(known)
    close = difflib.get_close_matches(name.lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Known: {', '.join(names) or 'none'}.")


def describe(error: BaseException) -> str:
    """An exception on one line."""
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".removesuffix(": ")
