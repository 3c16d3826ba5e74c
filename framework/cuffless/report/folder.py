"""Writes everything in a result folder that is rebuilt from predictions.csv and run.json."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cuffless.io.results import StoredRun, write_json
from cuffless.report.text import leaderboard_text
from cuffless.scoring.leaderboard import leaderboard, records


def write_report(runs: Sequence[StoredRun], folder: Path) -> None:
    table = leaderboard(pd.concat([run.predictions for run in runs], ignore_index=True))
    write_json(records(table), folder / "leaderboard.json")
    text = leaderboard_text(table, [run.record for run in runs], markdown=True)
    (folder / "leaderboard.md").write_text(text + "\n", encoding="utf-8")
