"""Small settings files, however an editor saved them."""

import codecs
import json
from pathlib import Path
from typing import Any

from cuffless.errors import InputError
from cuffless.io.radar_limits import MOST_SETTINGS_BYTES


def settings_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_SETTINGS_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read these settings ({error.strerror}). Check the path.") from None
    if len(data) > MOST_SETTINGS_BYTES:
        raise InputError(
            f"{path}: is over {MOST_SETTINGS_BYTES >> 20} MB, too large for a settings file. "
            "Were the capture and its settings given the wrong way round?"
        )
    # Only comments hold anything but ASCII, so an unknown code page does no harm.
    encoding = "utf-32" if data.startswith(codecs.BOM_UTF32_LE) else json.detect_encoding(data)
    return data.decode(encoding, errors="replace")


def settings_json(path: Path) -> Any:
    try:
        return json.loads(settings_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Use the file as the tool saved it.") from None
