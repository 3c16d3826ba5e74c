"""`cuffless new-plugin`."""

from pathlib import Path
from typing import Annotated

import typer

import cuffless


def command(
    name: Annotated[str, typer.Argument(help="The name of the plugin and of its method.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder. [default: cuffless-NAME]")
    ] = None,
) -> None:
    """Start an installable plugin with a working method, tests and a README."""
    print(f"Plugin: {cuffless.new_plugin(name, out)}\nIts README.md says how to install, check and run it.")
