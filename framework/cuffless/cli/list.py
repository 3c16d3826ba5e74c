"""`cuffless list`."""

import json
from typing import Annotated, Any

import typer

from cuffless.cli import options

_SHOWN = (
    "name",
    "status",
    "version",
    "kind",
    "takes",
    "gives",
    "routes",
    "summary",
    "licence",
    "install",
    "parameters",
)
_WIDTHS = {"summary": 48, "routes": 32, "parameters": 44, "takes": 18}


def command(
    kind: Annotated[str, typer.Argument(metavar="methods|stages|datasets|protocols|plugins")] = "methods",
    as_json: options.Json = False,
    plugins: options.Plugins = None,
) -> None:
    """List what is installed. It never installs anything."""
    from cuffless.api.listing import rows

    found = rows(kind, plugins or ())
    print(json.dumps(found, indent=1, default=str) if as_json else _table(found))


def _table(found: list[dict[str, Any]]) -> str:
    from tabulate import tabulate

    columns = [name for name in _SHOWN if any(row.get(name) for row in found)]
    if "parameters" in columns:
        columns.remove("summary")
    cells = [[_cell(row[name]) for name in columns] for row in found]
    return tabulate(
        cells, columns, maxcolwidths=[_WIDTHS.get(name) for name in columns] or None, disable_numparse=True
    )


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        return " ".join(f"{name}={default}".replace(" ", "") for name, default in value.items())
    return ", ".join(value) if isinstance(value, list) else str(value)
