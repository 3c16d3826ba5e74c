"""Text files in whatever encoding an editor or a spreadsheet saved them."""

import codecs
import locale
import sys
import warnings
from pathlib import Path

from cuffless.errors import DataWarning, InputError

MAX_TEXT_BYTES = 4 << 30

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_utf8(path: Path, limit: int | None = None) -> bytes:
    """A text file as UTF-8 with plain newlines; with a `limit`, the whole lines in that many bytes."""
    try:
        size = path.stat().st_size
        if size > MAX_TEXT_BYTES:
            raise InputError(
                f"{path} is larger than the {MAX_TEXT_BYTES >> 30} GiB limit for text. Split it."
            )
        with path.open("rb") as file:
            data = file.read(limit)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"Cannot read {path}: {cause}.") from None
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV.")
    cut = len(data) < size
    if encoding := _wide_encoding(data):
        try:
            data = codecs.getincrementaldecoder(encoding)().decode(data, final=not cut).encode()
        except UnicodeError:
            raise InputError(f"{path} is damaged {encoding.upper()} text. Save it again as UTF-8.") from None
    if b"\0" in data:
        raise InputError(f"{path} holds zero bytes, so it is not text or is damaged. Export it again.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if cut:
        data = data[: data.rfind(b"\n") + 1]
    # Ctrl-Z ends files that Windows' `copy` has joined.
    data = data.removesuffix(b"\x1a")
    return data if data.isascii() else _from_code_page(path, data.replace(codecs.BOM_UTF8, b""))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every Latin letter.
    even, odd = data[0:200:2], data[1:200:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and 0 not in letters:
            return encoding
    return None


def _from_code_page(path: Path, data: bytes) -> bytes:
    """`data` itself if it is UTF-8. A code page leaves no mark, so the user is shown the guess."""
    try:
        data.decode()
        return data
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        start = error.start
    # One name in two encodings would become two people.
    unusual = [row for row in data.split(b"\n") if not row.isascii()]
    if 2 * sum(row.decode(errors="ignore").encode() == row for row in unusual) >= len(unusual):
        raise InputError(f"{path}, line {line}: a letter is in another encoding than the rest. Retype it.")
    for encoding in (locale.getencoding() if sys.platform == "win32" else "cp1252", "cp1252", "latin-1"):
        try:
            text = data.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    # A letter is enough to judge by; the whole line might name a patient.
    letter = data[start : start + 4].decode(encoding, errors="replace")[0]
    warnings.warn(
        f"{path.name} is not UTF-8 and was read as {encoding}, which puts {letter!r} on line {line}. "
        "If that is wrong, save the file as UTF-8.",
        DataWarning,
        stacklevel=2,
    )
    return text.encode()
