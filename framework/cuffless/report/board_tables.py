"""The tables that compare methods."""

from collections.abc import Iterator, Sequence
from typing import Any

from cuffless.report.grids import MISSING, Cell, Grid, fixed, ranged, rounded
from cuffless.report.standings import UNNAMED, Standing
from cuffless.report.verdicts import Row
from cuffless.scoring.boards import SENSOR_FREE, UNRANKED_PROTOCOL, Board
from cuffless.scoring.leaderboard import paired_differences
from cuffless.scoring.statistics import ALPHA

LEGEND = (
    "Errors are in mmHg, with 95 % intervals in brackets. Skill is 1 - MAE / the best sensor-free baseline's "
    "MAE: 0 is no better than using no sensor. A rank with = is shared by methods that cannot be told apart."
)
_HONEST_PROTOCOL = "loso"


def in_order(rows: Sequence[Row]) -> list[Row]:
    """The sensor-free baselines last."""
    return sorted(rows, key=lambda row: row["method"] in SENSOR_FREE)


def error_cell(row: Row) -> Cell:
    return Cell(f"{fixed(row['me'])} ± {fixed(row['sd'])}", {"me": row["me"], "sd": row["sd"]})


def coverage_cell(share: float) -> Cell:
    percent = min(max(100 * share, 1), 99) if 0 < share < 1 else 100 * share  # 100 % means every reading
    return Cell(f"{percent:.0f} %", {"coverage": share})


def board_grid(standing: Standing, target: str, full: bool = False) -> Grid:
    """The leaderboard of one target. `full` adds the columns that a terminal has no room for."""
    rows = in_order(standing.targets[target])
    ranks = [row["rank"] for row in rows]

    def cells(row: Row) -> dict[str, Any]:
        rank, method = row["rank"], row["method"]
        brief = {
            "rank": Cell(f"{rank}{'=' * (ranks.count(rank) > 1)}" if rank else MISSING, {"rank": rank}),
            "method": method,
            "skill": ranged("skill", row["skill"], row["skill_ci"]),
            "MAE": ranged("mae", row["mae"], row["mae_ci"]),
            "ME ± SD": error_cell(row),
            "coverage": coverage_cell(row["coverage"]),
            "BHS": row["bhs"],
            "AAMI": "+".join(n for n in "12" if row[f"aami{n}"]) or "no",
            "route": standing.route(row),
        }
        if not full:
            return brief
        return brief | {
            "preset": standing.preset(method),
            "CPU s": rounded("cpu_s", standing.cpu_seconds(method), 1),
            "tied with": "all" if len(row["tied_with"]) == len(rows) - 1 > 2 else ", ".join(row["tied_with"]),
        }

    table = [cells(row) for row in rows]
    title = target.upper() + (f", skill over {rows[0]['baseline']}" if rows[0]["baseline"] else "")
    apart = sum(row["method"] in SENSOR_FREE for row in rows)
    note = " ".join([LEGEND, *standing.notes()])
    return Grid(
        f"leaderboard-{target}", title, list(table[0]), [list(r.values()) for r in table], note, apart
    )


def leak_grids(standings: Sequence[Standing]) -> Iterator[tuple[Standing, Grid]]:
    """For each random split with a loso board of the same dataset: the methods on both, side by side."""
    honest = {standing.dataset: standing for standing in standings if standing.protocol == _HONEST_PROTOCOL}
    for leaky in standings:
        if leaky.protocol != UNRANKED_PROTOCOL or leaky.dataset not in honest:
            continue
        flattered = {(row["method"], row["target"]): row for row in leaky.rows}
        rows = [
            [
                row["method"],
                row["target"].upper(),
                ranged("random_split_mae", other["mae"], other["mae_ci"]),
                ranged("loso_mae", row["mae"], row["mae_ci"]),
                rounded("random_split_skill", other["skill"], 2),
                rounded("loso_skill", row["skill"], 2),
            ]
            for row in in_order(honest[leaky.dataset].rows)
            if (other := flattered.get((row["method"], row["target"])))
        ]
        if rows:
            columns = ("method", "target", "random-split MAE", "loso MAE", "random-split skill", "loso skill")
            note = (
                "A random split trains on the people it is tested on, so only loso tells how a method does "
                "on new people. The random split scores a fifth of the readings."
            )
            apart = sum(row[0] in SENSOR_FREE for row in rows)
            yield leaky, Grid("beside-loso", "Random split beside loso", columns, rows, note, apart)


def difference_grid(standing: Standing, board: Board) -> Grid:
    """Each row's MAE less each column's."""
    methods = [row["method"] for row in in_order(standing.targets[board.target])]
    pairs = {
        (pair["method"] or UNNAMED, pair["other"] or UNNAMED): pair
        for pair in paired_differences(board).to_dict("records")
    }

    def cell(method: str, other: str) -> Cell:
        pair = pairs.get((method, other), {"difference": None, "difference_ci": None, "p": None})
        plain = ranged(other, pair["difference"], pair["difference_ci"] if standing.size[0] > 1 else None)
        values = {**plain.values, f"{other}_p": pair["p"]}
        if pair["p"] is None or pair["p"] > ALPHA:
            return Cell(plain.text, values)
        return Cell(
            plain.text.replace(" [", "* [", 1), values, "better" if pair["difference"] < 0 else "worse"
        )

    rows = [[method, *(cell(method, other) for other in methods)] for method in methods]
    note = (
        "In mmHg, with 95 % intervals; below 0, the row is the better. A star marks p ≤ 0.05 in the paired "
        "test over subjects, corrected for all pairs; the intervals are not corrected."
    )
    title = f"{board.target.upper()} MAE, row less column"
    apart = sum(method in SENSOR_FREE for method in methods)
    return Grid(f"differences-{board.target}", title, ["method", *methods], rows, note, apart)


def flat_grid(rows: Sequence[Row]) -> Grid:
    """All of leaderboard.json, with an interval in two columns."""

    def cell(name: str, value: Any) -> Any:
        if name.endswith("_ci") or name == "limits":
            return Cell("", dict(zip((f"{name}_low", f"{name}_high"), value or (None, None), strict=True)))
        return "; ".join(value) if isinstance(value, list) else value

    columns = list(rows[0]) if rows else ["dataset", "protocol", "method", "target"]
    return Grid("leaderboard", "", columns, [[cell(*pair) for pair in row.items()] for row in rows])
