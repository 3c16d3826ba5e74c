"""One route on a few subjects, through the planner, folds and tasks that a run uses."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cuffless.checks import watching
from cuffless.checks.pulseless import without_pulse
from cuffless.checks.spoiling import with_other_reference, with_spoiled_channels
from cuffless.engine.graph import Graph
from cuffless.engine.tasks import Ref, Task, ancestry
from cuffless.errors import InputError
from cuffless.harness import mixing, stage_tasks
from cuffless.harness.chains import Chain
from cuffless.harness.data import Opened, Sources
from cuffless.harness.items import Abstained, Item
from cuffless.harness.options import Options
from cuffless.harness.planner import Planner
from cuffless.harness.protocols import PROTOCOLS, Fold, Selection, Test, Training, make_folds, split_subject
from cuffless.harness.stage_tasks import Predicted
from cuffless.plugin import Recording

FOLDS = 3  # the one that is tested, and one on either side of it


class Failed(Exception):
    """A task failed."""


@dataclass(frozen=True)
class _Setup:
    """A protocol's folds. The first is the one tested."""

    calibration: str
    folds: Sequence[Fold]


class _Watched(Planner):
    """Its tasks are watched, and keyed by a salt: one for the signals, one for all that follows a fit."""

    salts: tuple[str, str]
    made: list[Task]

    def _task(self, work: Callable[..., Any], *args: Any, **labels: Any) -> Task:
        if labels["phase"] == "pre-training":  # long, and the very same as a run's
            return super()._task(work, *args, **labels)
        salt = self.salts[work not in (stage_tasks.front, stage_tasks.prepare)]
        self.made.append(super()._task(watching.watched, salt, work, *args, **labels))
        return self.made[-1]

    def add(self, work: Callable[..., Any], *args: Any, phase: str) -> Task:
        return self._task(work, *args, phase=phase)


class Trial:
    """Every method that gives a result runs its tasks first, and raises `Failed` if one fails."""

    def __init__(
        self,
        graph: Graph,
        label: str,
        chain: Chain,
        opened: Opened,
        readings: Selection,
        sources: Sources,
        options: Options,
    ) -> None:
        self.chain = chain
        self._graph, self._label, self._sources, self._options = graph, label, sources, options
        self._opened, self._recordings = opened, opened.dataset.recordings
        self._made: list[Task] = []
        self._salt = uuid.uuid4().hex
        self._planner = self._new_planner()
        names = ["loso-cal1"] if chain.estimator.needs_calibration else ["loso", "loso-cal1"]
        self._setups = [_Setup(PROTOCOLS[name].calibration, self._folds(name, readings)) for name in names]

    def discard(self) -> None:
        """No later command has this trial's salts, so its entries are of no use."""
        for task in self._made:
            self._graph.cache.remove(task.key)

    def warnings(self) -> list[str]:
        """Of the tasks that have run."""
        done = [task for task in ancestry(self._made) if self._graph.cache.has(task.key)]
        return list(dict.fromkeys(note for task in done for note in self._graph.header(task).warnings))

    @cached_property
    def predictions(self) -> list[list[list[Predicted]]]:
        """Of the tested fold, by protocol, subject and recording."""
        return self._predictions(self._planner)

    @cached_property
    def predictions_again(self) -> list[list[list[Predicted]]]:
        return self._predictions(self._new_planner())

    def predictions_among_folds(self, altered: bool) -> list[list[Predicted]]:
        """As `predictions[0]`, with a fold fitted before and after, perhaps on other held-out pressures."""
        setup = self._setups[0]
        held_out = set(setup.folds[0].tested) if altered else set()
        recordings = [with_other_reference(r) if p in held_out else r for p, r in enumerate(self._recordings)]
        subjects = tuple(
            {p: mixing.other_pressures(found) if p in held_out else found for p, found in own.items()}
            for own in setup.folds[0].training.subjects
        )
        # The tested fold's calibration stays as it is.
        own, *others = (replace(f, training=replace(f.training, subjects=subjects)) for f in setup.folds)
        folds = [*others[:1], own, *others[1:]]
        planner = self._new_planner(recordings)
        fits = planner.fits([fold.training for fold in folds], setup.calibration)
        self._results([self._graph.source(fit) for fit in fits], load=False)
        return self._results([planner.predictions(folds, setup.calibration)[len(others[:1])]])[0]

    def mixes_unless_undone(self) -> bool:
        """Whether what the fits keep outside their stages would carry one fold into another."""
        planner, setup = self._planner, self._setups[0]
        estimator, training = self.chain.estimator, setup.folds[0].training
        if fitted := planner.fitted_extractor(training):
            task = planner.add(watching.extractor_mixes, *fitted.args[2:], phase="extractor")
            if self._results([task])[0]:
                return True
        circumstances = planner.with_pretraining(estimator)
        if estimator.fits_per_protocol:
            circumstances = replace(circumstances, calibration=setup.calibration)
        task = planner.add(mixing.mixes, estimator, planner.batch(training), circumstances, phase="estimator")
        return bool(self._results([task])[0])

    def estimates(self, *, saved: bool = False, after_another: bool = False, anew: bool = False) -> list[Any]:
        """One test subject's, from the tested fold's fits under each protocol.

        The fits may be `saved` and loaded, or first work on another subject; the signals may be made `anew`.
        """
        planner = self._new_planner(signals_too=True) if anew else self._planner
        results = []
        for setup, test in self._tested:
            others = [t for fold in setup.folds for t in fold.tests if t is not test][: int(after_another)]
            places = [place for own in (*others, test) for place in own.scored]
            found = self._applied(setup, test, [self._front(planner, place) for place in places], saved)
            results += found[-len(test.scored) :]
        return results

    def estimates_of_spoiled(self, fault: str) -> list[Any]:
        """Of a recording with spoiled channels, and of a good one's spoiled front-end output."""
        results = []
        for setup, test in self._tested:
            place = next(iter(test.scored))
            recordings = list(self._recordings)
            recordings[place] = with_spoiled_channels(recordings[place], fault)
            good = self._front(self._planner, place)
            handed_on = self._planner.add(watching.spoil, good.signal, fault, phase="front-end").ref()
            items = [self._front(self._new_planner(recordings), place), replace(good, signal=handed_on)]
            results += self._applied(setup, test, items, saved=False)
        return results

    def estimates_without_pulse(self, kind: str) -> list[Any]:
        """Of a test subject's recording in which no heart beats, after a good calibration."""
        results = []
        for setup, test in self._tested:
            place = next(iter(test.scored))
            recordings = list(self._recordings)
            recordings[place] = without_pulse(recordings[place], kind)
            front = self._front(self._new_planner(recordings), place)
            results += self._applied(setup, test, [front], saved=False)
        return results

    @cached_property
    def _tested(self) -> list[tuple[_Setup, Test]]:
        """For each protocol, the test subject with the most estimates."""
        counts = [[sum(map(has_estimate, own)) for own in found] for found in self.predictions]
        return [(s, s.folds[0].tests[np.argmax(own)]) for s, own in zip(self._setups, counts, strict=True)]

    def _front(self, planner: Planner, place: int) -> Item:
        return Item(planner.front(place) if self.chain.frontend else None, self._recordings[place].facts)

    def _applied(self, setup: _Setup, test: Test, fronts: Sequence[Item], saved: bool) -> list[Any]:
        planner, training = self._planner, setup.folds[0].training
        items = [
            *fronts,
            *(replace(self._front(planner, p), readings=r) for p, r in test.calibration.items()),
        ]
        if extractor := self.chain.extractor:

            def prepared(item: Item) -> Ref:
                args = (extractor, item.signal, item.facts, False)
                return planner.add(stage_tasks.prepare, *args, phase="extractor").ref()

            fitted = planner.fitted_extractor(training)
            items = [replace(item, signal=prepared(item)) for item in items]
            args = (extractor, fitted and fitted.ref("stage"), items, saved)
            pulses = planner.add(watching.extract_in_turn, *args, phase="extractor")
            items = [replace(item, signal=pulses.ref(position)) for position, item in enumerate(items)]
        estimator, (fit,) = self.chain.estimator, planner.fits([training], setup.calibration)
        circumstances = replace(planner.with_pretraining(estimator), calibration=setup.calibration)
        given = (estimator, fit, items[len(fronts) :], items[: len(fronts)], circumstances, saved)
        return self._results([planner.add(watching.estimate_in_turn, *given, phase="prediction")])[0]

    def _predictions(self, planner: Planner) -> list[Any]:
        return self._results([planner.predictions(s.folds[:1], s.calibration)[0] for s in self._setups])

    def _results(self, tasks: Sequence[Task], load: bool = True) -> list[Any]:
        if failure := self._graph.run([tasks])[0]:
            raise Failed(failure.message)
        return [self._graph.result(task) for task in tasks if load]

    def _new_planner(self, recordings: Sequence[Recording] = (), signals_too: bool = False) -> _Watched:
        """All that it fits is fitted anew."""
        dataset = replace(self._opened.dataset, recordings=recordings or self._recordings)
        opened, salt = replace(self._opened, dataset=dataset), uuid.uuid4().hex
        planner = _Watched(self._graph, self._label, self.chain, opened, self._sources, self._options)
        planner.salts, planner.made = (salt if signals_too else self._salt, salt), self._made
        return planner

    def _folds(self, protocol: str, readings: Selection) -> list[Fold]:
        try:
            return make_folds(PROTOCOLS[protocol], self._opened.subjects, readings, FOLDS, self._options.seed)
        except InputError:
            if protocol == "loso":
                raise
        # With one reading to a subject, `calibrate` can still be tried: on the reading that is scored.
        folds = self._folds("loso", readings)
        marked = tuple(split_subject(PROTOCOLS[protocol], own)[0] for own in folds[0].training.subjects)
        return [
            Fold(
                Training(marked, left_out),
                tuple(Test(_first(marked[i]), marked[i]) for i in sorted(left_out)),
            )
            for left_out in (fold.training.left_out for fold in folds)
        ]


def _first(own: Selection) -> Selection:
    return {place: found[:1] for place, found in list(own.items())[:1]}


def has_estimate(result: Any) -> bool:
    if isinstance(result, Abstained):
        return False
    pressures = result.pressures if isinstance(result, Predicted) else [result.sbp, result.dbp]
    return bool(np.isfinite(pressures).any())
