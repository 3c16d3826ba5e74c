"""`cuffless simulate`."""

from pathlib import Path
from typing import Annotated

import typer

import cuffless
from cuffless.cli import options


def command(
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder for the study.")],
    dataset: Annotated[
        str | None, typer.Argument(help="Another cohort from `cuffless list datasets`.")
    ] = None,
    channels: Annotated[
        list[str] | None, typer.Option("--channel", metavar="NAME", help="Only this sensor. [default: all]")
    ] = None,
    settings: options.Settings = None,
) -> None:
    """Write the virtual cohort as a study folder of native files."""
    chosen = options.parsed(settings)
    cuffless.simulate(out, dataset=dataset, channels=channels or (), settings=chosen, progress=True)
    print(f"Study folder: {out}")
