"""The leaderboard as text, for the terminal and for Markdown."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from tabulate import tabulate

from cuffless.scoring.leaderboard import records


def leaderboard_text(
    table: pd.DataFrame, runs: Sequence[Mapping[str, Any]] = (), markdown: bool = False
) -> str:
    """`runs` are the run.json records behind the table, if there are any."""
    parts = []
    for (dataset, protocol, target), rows in (
        table.groupby(["dataset", "protocol", "target"], sort=False) if len(table) else ()
    ):
        cells = [
            (
                r["rank"],
                r["method"],
                r["route"],
                r["skill"],
                r["skill_ci"] and [round(x, 2) for x in r["skill_ci"]],
                r["mae"],
                r["coverage"],
            )
            for r in records(rows)
        ]
        parts.append(
            f"{dataset} {protocol} {target}\n"
            + tabulate(cells, ("rank", "method", "route", "skill", "ci", "mae", "coverage"), floatfmt=".2f")
        )
    for run in runs:
        for name, own in run["methods"].items():
            parts += [
                f"{name} {p}: {s['state']} {s['reason']}"
                for p, s in own["status"].items()
                if s["state"] != "done"
            ]
    return "\n\n".join(parts)
