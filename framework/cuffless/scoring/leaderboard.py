"""The leaderboard: one row per dataset, protocol, method and target."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cuffless.scoring import metrics, statistics
from cuffless.scoring.boards import SENSOR_FREE, SIMULATED_MARK, Board, boards


def leaderboard(predictions: pd.DataFrame) -> pd.DataFrame:
    """Every figure of every board; within a board, from the lowest MAE."""
    rows = [row for board in boards(predictions) for row in sorted(_rows(board), key=_order)]
    table = pd.DataFrame(rows)
    return table.astype({"rank": "Int64"}) if rows else table


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The leaderboard as JSON holds it: null for what is missing, and six decimals."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(part) for part in value]
        if pd.isna(value):
            return None
        return round(value, 6) + 0.0 if isinstance(value, float) else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_dict("records")]


def paired_differences(board: Board) -> pd.DataFrame:
    """For each ordered pair: `method`'s MAE less `other`'s, its interval, and the corrected p-value."""
    mae, draws = _mae(board), statistics.bootstrap_means(board.subject_mae)
    p_values = statistics.paired_p_values(board.subject_mae)
    rows = [
        (method, other, mae[i] - mae[j], statistics.interval(draws[:, i] - draws[:, j]), p_values[i, j])
        for i, method in enumerate(board.methods)
        for j, other in enumerate(board.methods)
        if i != j
    ]
    return pd.DataFrame(rows, columns=["method", "other", "difference", "difference_ci", "p"])


def _mae(board: Board) -> Any:
    return np.ma.masked_invalid(board.subject_mae).mean(axis=0).filled(np.nan)


def _order(row: dict[str, Any]) -> tuple[float, str]:
    return (math.inf if math.isnan(row["mae"]) else round(row["mae"], 9)), row["method"]


def _rows(board: Board) -> Iterator[dict[str, Any]]:
    mae, draws = _mae(board), statistics.bootstrap_means(board.subject_mae)
    if len(board.subject_mae) < 2:
        draws = draws[:0]  # one subject gives no interval
    known = ~np.isnan(board.scored)
    baselines = [i for i, name in enumerate(board.methods) if name in SENSOR_FREE and known[:, i].any()]
    best = min(baselines, key=lambda i: (round(mae[i], 9), board.methods[i]), default=None)
    p_values = statistics.paired_p_values(board.subject_mae) if board.ranked else None
    ranks = None if p_values is None else statistics.ranks(mae, p_values)
    for i, method in enumerate(board.methods):
        own = known[:, i]
        figures = metrics.summary(board.scored[own, i], board.references[own], board.subjects[own])
        skill, skill_ci = math.nan, None
        # A skill over other readings than the baseline's would reward dropping the hard ones.
        if best is not None and mae[best] > 1e-9 and (own == known[:, best]).all():
            skill = 1 - mae[i] / mae[best]
            skill_ci = statistics.interval(
                1 - draws[:, i] / np.where(draws[:, best] > 0, draws[:, best], np.nan)
            )
        tied = [] if p_values is None else np.flatnonzero(p_values[i] > statistics.ALPHA).tolist()
        yield {
            "dataset": board.dataset,
            "protocol": board.protocol,
            "method": method,
            "target": board.target,
            "route": board.routes[i],
            "simulated": SIMULATED_MARK in board.marks,
            "subjects": int(np.count_nonzero(~np.isnan(board.subject_mae[:, i]))),
            "readings": len(own),
            "coverage": float(np.mean(~np.isnan(board.estimates[:, i]))),
            "skill": skill,
            "skill_ci": skill_ci,
            "baseline": None if best is None else board.methods[best],
            "rank": ranks and ranks[i],
            "tied_with": sorted(board.methods[j] for j in tied if j != i),
            "mae": figures.pop("mae"),
            "mae_ci": statistics.interval(draws[:, i]),
            **figures,
        }
