"""One way in for every raw radar file."""

from dataclasses import replace
from pathlib import Path

from cuffless.io.bgt60 import bgt60_files, read_bgt60
from cuffless.signals import RadarCapture


def read_radar(
    path: str | Path, config: str | Path | None = None, model: str = "", site: str = ""
) -> RadarCapture:
    """A raw capture. Nothing but a few chirps is read until the samples are asked for."""
    return replace(read_bgt60(path, config), site=site)


def radar_files(path: str | Path, config: str | Path | None = None) -> tuple[Path, ...]:
    """Every file that `read_radar` reads for these arguments."""
    return bgt60_files(Path(path), Path(config) if config else None)
