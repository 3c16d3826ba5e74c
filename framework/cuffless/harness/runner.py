"""Plans the entered methods under each protocol, seed and choice of parameters."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cuffless.engine.graph import Graph
from cuffless.engine.outcomes import failure
from cuffless.engine.progress import duration
from cuffless.engine.tasks import Task
from cuffless.errors import DataWarning, InputError
from cuffless.harness.clips import sittings
from cuffless.harness.cohorts import Cohorts, cohorts_of
from cuffless.harness.data import Opened, Sources, open_dataset
from cuffless.harness.entries import NOT_ELIGIBLE, Entry, enter_methods
from cuffless.harness.fingerprint import warn_of_copies
from cuffless.harness.options import Options
from cuffless.harness.planner import Planner
from cuffless.harness.protocols import PROTOCOLS, Fold, Selection, Training
from cuffless.harness.tuning import tune
from cuffless.plugin.discovery import Catalog
from cuffless.scoring.boards import SHUFFLED
from cuffless.signals import Array

_MANY_FOLDS = 300
_ROW_S = 1.5e-6  # what the lightest estimators spend on a training recording, on a recent processor


@dataclass(eq=False)
class Run:
    """A run's state, from its plan to its predictions."""

    options: Options
    cohorts: Cohorts
    entries: list[Entry]
    with_waveforms: set[tuple[str, str]] = field(default_factory=set)  # (method, protocol)
    with_map: set[tuple[str, str]] = field(default_factory=set)


def open_sources(graph: Graph, catalog: Catalog, options: Options, opened: Opened) -> Sources:
    # A family's settings describe the data under test; a source takes only those under its own name.
    def opener(name: str) -> Opened:
        return open_dataset(catalog, name, None, options.preset, {name: options.settings.get(name, {})})

    return Sources(graph, opened, opener)


def plan_run(
    graph: Graph,
    catalog: Catalog,
    options: Options,
    opened: Opened,
    trained: Opened | None = None,
    joiners: bool = True,
) -> Run:
    """Methods are tested on `opened`, and train on its other subjects or on all of `trained`."""
    entries = enter_methods(catalog, options, opened, trained, joiners)
    warn_of_copies(graph.keys.files, opened.dataset)
    return plan_entries(graph, catalog, Run(options, cohorts_of(graph, options, opened, trained), entries))


def plan_entries(graph: Graph, catalog: Catalog, run: Run) -> Run:
    _warn_of_doubtful_boards(run.cohorts)
    _warn_of_many_folds(run)
    sources = open_sources(graph, catalog, run.options, run.cohorts.tested)
    for entry in run.entries:
        donors = run.cohorts.donors(run.options.seed) if entry.role == SHUFFLED else None
        for seed in entry.seeds if entry.candidates else ():
            options = replace(run.options, seed=seed)
            planners = [
                Planner(graph, entry.label, candidate.chain, run.cohorts.pool, sources, options, donors)
                for candidate in entry.candidates
            ]
            for protocol in run.cohorts.folds:
                if protocol not in entry.status:
                    _plan_entry(graph, run, entry, planners, protocol, seed)
            for planner in planners:
                entry.sources |= planner.sources
    return run


def used_names(run: Run) -> set[str]:
    """Those of the methods and datasets whose settings reach this run."""
    names = {name for entry in run.entries for name in (entry.label, entry.method.name, *entry.sources)}
    infos = [own.info for own in (run.cohorts.tested, run.cohorts.trained) if own and own.info]
    return names | {name for info in infos for name in (info.name, info.family)}


def _plan_entry(
    graph: Graph, run: Run, entry: Entry, planners: Sequence[Planner], name: str, seed: int
) -> None:
    protocol, folds, options = PROTOCOLS[name], run.cohorts.folds[name], run.options
    if planners[0].chain.estimator.needs_calibration and protocol.calibration == "none":
        entry.status[name] = (NOT_ELIGIBLE, "needs calibration readings")
        return
    chosen = [planners[0]] * len(folds)
    try:
        if len(planners) > 1:
            clips = sittings(graph.keys, run.cohorts.pool.dataset.recordings)
            tuned = tune(graph, planners, protocol, folds, clips)
            entry.trials.setdefault(name, []).extend(tuned.tasks)
            if tuned.failure:
                entry.fail(name, replace(tuned.failure, message=f"in tuning, {tuned.failure.message}"))
                return
            chosen = [planners[int(np.argmin(tuned.mae[fold.training]))] for fold in folds]
            _note_choices(run, entry, name, seed, tuned.mae)
        tasks: dict[int, Task] = {}
        for planner in dict.fromkeys(chosen):
            own = [number for number, found in enumerate(chosen) if found is planner]
            planned = planner.predictions([folds[number] for number in own], protocol.calibration)
            tasks.update(zip(own, planned, strict=True))
    except MemoryError:
        raise
    except Exception as error:
        if isinstance(error, InputError) and (options.settings or options.variants or options.tune):
            raise
        entry.fail(name, failure(error))
        return
    entry.planners.setdefault(name, []).extend(chosen)
    entry.tasks.setdefault(name, []).extend(tasks[number] for number in range(len(folds)))


def _note_choices(run: Run, entry: Entry, protocol: str, seed: int, mae: Mapping[Training, Array]) -> None:
    recordings = run.cohorts.pool.dataset.recordings
    tested: dict[Training, list[str]] = {training: [] for training in mae}
    for fold in run.cohorts.folds[protocol]:
        tested[fold.training] += [recordings[next(iter(test.scored))].subject for test in fold.tests]
    entry.choices.setdefault(protocol, []).extend(
        {
            "seed": seed,
            "tested": tested[training],
            "chosen": dict(entry.candidates[np.argmin(errors)].values),
            "inner_mae": errors.round(3).tolist(),
        }
        for training, errors in mae.items()
    )


def _warn_of_many_folds(run: Run) -> None:
    """Before planning, since leaving one subject out at a time is quadratic."""
    folds = max(len({fold.training for fold in own}) for own in run.cohorts.folds.values())
    if folds >= _MANY_FOLDS:
        fits = folds * sum(len(entry.seeds) * len(entry.candidates) for entry in run.entries)
        least = duration(fits * len(run.cohorts.readings) * _ROW_S)
        warnings.warn(
            f"Planning {folds} folds of {len(run.cohorts.readings)} recordings, which will take "
            f"{least} or more on one core. --folds 5 keeps subjects apart too, in 5 fits.",
            RuntimeWarning,
            stacklevel=2,
        )


def _warn_of_doubtful_boards(cohorts: Cohorts) -> None:
    for name, folds in cohorts.folds.items():
        if _calibration_is_the_answer(folds):
            cause = "every scored reading equals its subject's calibration, so this board says nothing"
            warnings.warn(f"Under {name} {cause}. Use loso.", DataWarning, stacklevel=2)
        elif PROTOCOLS[name].calibration != "none" and not cohorts.tested.dataset.ordered:
            cause = f"the recordings of {cohorts.tested.name} have no known order in time"
            warnings.warn(
                f"Under {name} a calibration may be later than what is scored: {cause}.",
                DataWarning,
                stacklevel=2,
            )


def _calibration_is_the_answer(folds: Sequence[Fold]) -> bool:
    def pressures(selection: Selection) -> set[str]:
        return {f"{r.sbp}/{r.dbp}" for readings in selection.values() for r in readings}

    tests = [test for fold in folds for test in fold.tests]
    return all(
        test.calibration and len(pressures(test.calibration) | pressures(test.scored)) == 1 for test in tests
    )
