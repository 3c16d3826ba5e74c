"""`cuffless cache`."""

from typing import Annotated, Literal

import typer

import cuffless


def command(
    action: Annotated[Literal["info", "clear"], typer.Argument(help="Clearing keeps downloaded datasets.")],
) -> None:
    """Show or clear the cache of finished tasks."""
    info = cuffless.cache_info() if action == "info" else cuffless.cache_clear()
    print(f"Folder: {info.folder}")
    print(f"{'Entries' if action == 'info' else 'Removed'}: {info.entries} ({info.megabytes:.1f} MB)")
    print(f"Downloaded datasets: {info.download_megabytes:.1f} MB")
