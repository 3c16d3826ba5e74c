"""`cuffless report`."""

from pathlib import Path
from typing import Annotated

import typer

import cuffless


def command(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Result folders, or folders that hold them.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="A new folder. [default: in place for one folder, else results/report]"
        ),
    ] = None,
) -> None:
    """Rebuild and merge leaderboards and reports from predictions."""
    from cuffless.report.text import leaderboard_text

    report = cuffless.make_report(folders, out)
    print(leaderboard_text(report.leaderboard, report.records))
    print(f"\nResults: {report.folder / 'index.html'}")
