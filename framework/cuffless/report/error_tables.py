"""The tables of one method's errors on one board. Each takes the method's outcome for every target."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cuffless.dsp.categories import CATEGORIES, category
from cuffless.report.board_tables import coverage_cell, error_cell
from cuffless.report.grids import Grid, ranged, rounded
from cuffless.report.outcomes import Outcome
from cuffless.scoring import metrics, standards
from cuffless.signals import Array

_AGE_BANDS = ((40, "under 40"), (60, "40 to 59"), (math.inf, "60 and over"))
_MOST_LEVELS = 20


def score_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = [
        [
            own.target,
            ranged("skill", own.row["skill"], own.row["skill_ci"]),
            own.row["baseline"],
            ranged("mae", own.row["mae"], own.row["mae_ci"]),
            error_cell(own.row),
            own.row["rmse"],
            own.row["r"],
            coverage_cell(own.row["coverage"]),
            ", ".join(own.row["tied_with"]),
        ]
        for own in outcomes
    ]
    columns = ("target", "skill", "over", "MAE", "ME ± SD", "RMSE", "r", "coverage", "tied with")
    return Grid(
        "scores", "As on the leaderboard", columns, rows, "Errors in mmHg, 95 % intervals in brackets."
    )


def covered_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = []
    for own in outcomes:
        alone = metrics.summary(
            *(values[own.covered] for values in (own.estimates, own.references, own.subjects))
        )
        subjects, readings, mae, baseline = _figures(own, own.covered)
        rows.append(
            [own.target, subjects, readings, mae, baseline, error_cell(alone), alone["rmse"], alone["r"]]
        )
    columns = ("target", "subjects", "readings", "MAE", "baseline's MAE", "ME ± SD", "RMSE", "r")
    note = "The method chose these readings, so compare it only with the baseline on the same ones."
    return Grid("covered", "Covered readings alone", columns, rows, note)


def abstention_grid(abstained: Sequence[tuple[str, str, str]], readings: Mapping[str, int]) -> Grid:
    """`abstained` holds (target, reason, subject) for each reading without an estimate."""
    subjects = defaultdict(list)
    for target, reason, subject in abstained:
        subjects[target, reason or "no reason given"].append(subject)
    rows = [
        [
            target.upper(),
            reason,
            len(own),
            rounded("percent", 100 * len(own) / readings[target], 1),
            len(set(own)),
        ]
        for (target, reason), own in sorted(subjects.items(), key=lambda pair: -len(pair[1]))
    ]
    columns = ("target", "reason", "readings", "% of readings", "subjects")
    return Grid("abstentions", "Abstentions", columns, rows, "" if rows else "Every reading has an estimate.")


def agreement_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = [[own.target, own.row["me"], *(own.row["limits"] or (None, None))] for own in outcomes]
    note = "Bias ± 1.96 SD in mmHg, with an SD that allows for several readings of one subject."
    return Grid("agreement", "Limits of agreement", ("target", "bias", "lower", "upper"), rows, note)


def change_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = [[own.target, *(own.row[f"change_{name}"] for name in ("r", "slope", "sd"))] for own in outcomes]
    note = (
        "Estimated against reference change within subjects. A slope of 1 follows every change, and 0 none. "
        "Where the reference hardly moved, a small error proves little."
    )
    return Grid("change", "Change tracking", ("target", "r", "slope", "SD of the change (mmHg)"), rows, note)


def standards_grid(outcomes: Sequence[Outcome], adequacy: str) -> Grid:
    rows = []
    for own in outcomes:
        biases = metrics.subject_means(own.errors, own.subjects)
        shares = zip(standards.BHS_LIMITS_MMHG, standards.bhs_shares(own.errors), strict=True)
        rows.append(
            [
                *(own.target, own.row["aami1"], own.row["aami2"]),
                *(metrics.sd(biases[~np.isnan(biases)]), standards.aami2_limit(own.row["me"])),
                *(rounded(f"percent_within_{limit}", share, 1) for limit, share in shares),
                *(own.row["bhs"], own.row["ieee1708"]),
            ]
        )
    columns = ["target", "AAMI 1", "AAMI 2", "SD of subject means", "its limit"]
    columns += [*(f"% ≤ {limit}" for limit in standards.BHS_LIMITS_MMHG), "BHS", "IEEE 1708"]
    return Grid("standards", "Within the error limits", columns, rows, adequacy)


def sample_grid(sample: Sequence[tuple[str, float, float]]) -> Grid:
    rows = [
        [what, needed, rounded("found", found, 1 if what.endswith("%") else 0), bool(found >= needed)]
        for what, needed, found in sample
    ]
    return Grid("sample", "The sample that the standards ask for", ("demand", "needed", "found", "met"), rows)


def subject_grid(outcomes: Sequence[Outcome]) -> Grid:
    rows = []
    for own in outcomes:
        parts = (np.abs(own.errors), np.abs(own.baseline - own.references), own.errors, own.covered)
        means = np.column_stack([metrics.subject_means(part, own.subjects) for part in parts]).tolist()
        rows += [
            [own.names[subject], own.target, count, *means[subject][:3], coverage_cell(means[subject][3])]
            for subject, count in enumerate(np.bincount(own.subjects).tolist())
            if count
        ]
    columns = ("subject", "target", "readings", "MAE", "baseline's MAE", "ME", "coverage")
    return Grid("subjects", "Errors by subject", columns, rows, "In mmHg.")


def subgroup_grid(outcomes: Sequence[Outcome], recordings: Sequence[Mapping[str, Any]]) -> Grid:
    facts = {(r["subject"], r["recording"]): dict(_groups(r)) for r in recordings}
    rows = []
    for own in outcomes:
        members: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
        for place, key in enumerate(own.keys):
            for group, level in facts.get(key[:2], {}).items():
                members[group][level].append(place)
        rows += [
            [group, level, own.target, *_figures(own, np.array(places)), float(own.errors[places].mean())]
            for group, levels in members.items()
            if 1 < len(levels) <= _MOST_LEVELS
            for level, places in sorted(
                levels.items(), key=lambda pair: (pair[0] != _AGE_BANDS[0][1], pair[0])
            )
        ]
    columns = ("group", "level", "target", "subjects", "readings", "MAE", "baseline's MAE", "ME")
    note = f"In mmHg, for facts with 2 to {_MOST_LEVELS} levels. Small groups differ by chance."
    return Grid(
        "subgroups", "Subgroups", columns, rows, note if rows else "The recordings have no subgroups."
    )


def category_grids(outcomes: Sequence[Outcome]) -> Iterator[Grid]:
    """Of the readings that have both pressures."""
    if len(outcomes) < 2:
        return
    sbp, dbp = outcomes
    places = {key: place for place, key in enumerate(dbp.keys)}
    pairs = [(place, places[key]) for place, key in enumerate(sbp.keys) if key in places]
    if not pairs:
        return
    first, second = np.array(pairs).T
    true, found, baseline = (
        list(map(category, getattr(sbp, name)[first].tolist(), getattr(dbp, name)[second].tolist()))
        for name in ("references", "estimates", "baseline")
    )
    counts = Counter(zip(true, found, strict=True))
    agreed, floor = (100 * np.mean(np.array(true) == np.array(given)) for given in (found, baseline))
    note = f"ACC/AHA 2017; columns are the estimates. Right for {agreed:.0f} % of {len(pairs)} readings"
    note += f", and the baseline for {floor:.0f} %." if sbp.row["baseline"] and dbp.row["baseline"] else "."
    rows = [[row, *(counts[row, column] for column in CATEGORIES)] for row in CATEGORIES]
    title = "Pressure categories"
    yield Grid("categories", title, ("reference", *CATEGORIES), rows, note)


def _groups(recording: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    age = recording["age"]
    band = next((name for below, name in _AGE_BANDS if age is not None and age < below), "")
    known = {"sex": recording["sex"], "age": band, "condition": recording["condition"], **recording["groups"]}
    return ((group, str(level)) for group, level in known.items() if level not in ("", None))


def _figures(own: Outcome, chosen: Array) -> tuple[int, int, float, float]:
    """Subjects, readings, MAE and the baseline's MAE of some readings."""
    subjects = np.unique(own.subjects[chosen], return_inverse=True)[1]
    if not len(subjects):
        return 0, 0, math.nan, math.nan
    mae, baseline = (
        float(metrics.subject_means(np.abs(values - own.references)[chosen], subjects).mean())
        for values in (own.estimates, own.baseline)
    )
    return int(subjects.max()) + 1, len(subjects), mae, baseline
