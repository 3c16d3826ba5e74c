"""Turns a chain and its folds into tasks. What each task is given here is all that its stage can see."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cuffless.engine.graph import Graph
from cuffless.engine.tasks import Ref, Rows, Shared, Task
from cuffless.errors import InputError
from cuffless.harness import mixing, stage_tasks
from cuffless.harness.chains import Chain
from cuffless.harness.clips import can_cut, span_of
from cuffless.harness.data import Opened, Sources
from cuffless.harness.head_starts import Job
from cuffless.harness.items import REFERENCE, Batch, Item
from cuffless.harness.options import Options
from cuffless.harness.parameters import build
from cuffless.harness.protocols import Fold, Selection, Training, group_by_subject
from cuffless.harness.stage_tasks import Circumstances
from cuffless.plugin import Estimator, FrontEnd, Pretraining, PulseExtractor, Recording
from cuffless.plugin.stages import Learner, overrides
from cuffless.signals import Reading

Signal = Callable[[int], Ref | int | str | None]  # where a recording's signal will be, by its place

# At the papers' sizes one fold is long enough to be a task, which can run in parallel and be resumed.
_FOLDS_TOGETHER = {"small": 64, "paper": 1}
_PROBED_RECORDINGS = 2


class Planner:
    """Plans one method on one dataset. `pretrained` afterwards lists its pre-training.

    With `donors`, each recording has the signals of the one that they name, and its own labels and facts.
    Without `shipped`, pre-training is done even where its result came with the plugin.
    """

    def __init__(
        self,
        graph: Graph,
        label: str,
        chain: Chain,
        opened: Opened,
        sources: Sources,
        options: Options,
        donors: Mapping[int, int] | None = None,
        shipped: bool = True,
    ) -> None:
        self.chain = chain
        self.pretrained: dict[Job, Task] = {}
        self._shipped, self._simulated = shipped, opened.dataset.simulated
        self._graph, self._label, self._sources, self._preset = graph, label, sources, options.preset
        own = opened.dataset.recordings
        self._recordings = [_lent(r, own[donors[p]]) for p, r in enumerate(own)] if donors else own
        self._circumstances = Circumstances(options.seed, options.device)
        self._prepared: dict[int, Ref] = {}
        self._fronts: dict[int, Ref] = {}
        self._jobs: dict[str, Job] = {}
        self._extractors: dict[Training, Task] = {}
        self._shared: dict[tuple[int, str], tuple[object, Shared[Any]]] = {}

    @property
    def sources(self) -> dict[str, Opened]:
        return {job.source.name: job.source for job in self._jobs.values()}

    def predictions(self, folds: Sequence[Fold], calibration: str) -> list[Task]:
        """One task per fold."""
        trainings = list(dict.fromkeys(fold.training for fold in folds))
        fits = dict(zip(trainings, self.fits(trainings, calibration), strict=True))
        return [self._predict(fold, fits[fold.training], calibration) for fold in folds]

    def front(self, place: int) -> Ref:
        if place not in self._fronts:
            assert self.chain.frontend
            self._fronts[place] = self._front(self.chain.frontend, self._recordings[place], "front-end")
        return self._fronts[place]

    def fitted_extractor(self, training: Training) -> Task | None:
        """The task that fits the extractor, if it learns, and applies it to its own training recordings."""
        stage = self.chain.extractor
        if not stage or not overrides(stage, Learner, "fit"):
            return None
        if training not in self._extractors:
            # An extractor learns without pressures, so its fit also serves data that differs in them alone.
            sees_reference = REFERENCE in (*stage.aids, *stage.optional_aids)

            def examples(own: Selection) -> tuple[Item, ...]:
                spans = {place: _spans(found) if sees_reference else () for place, found in own.items()}
                return self._items(self._recordings, spans, self._prepare, stage)

            batch = Batch(self._rows(training, "extractor", examples))
            wanted = self._rows(training, "wanted", lambda own: self._wanted(list(own)))
            args = (stage, batch, wanted, self.with_pretraining(stage))
            self._extractors[training] = self._task(stage_tasks.fit_extractor, *args, phase="extractor")
        return self._extractors[training]

    def pulses(self, fold: Fold) -> Callable[[int], Any]:
        """Where the estimator's input will be for each of the fold's test recordings."""
        if fitted := self.fitted_extractor(fold.training):
            wanted = self._wanted(fold.tested)
            return self._task(
                stage_tasks.extract, self.chain.extractor, fitted.ref("stage"), wanted, phase="extractor"
            ).ref
        return self._prepare

    def fits(self, trainings: Sequence[Training], calibration: str) -> list[Ref]:
        """Where each fold's fitted estimator will be."""
        estimator = self.chain.estimator
        circumstances = self.with_pretraining(estimator)
        if estimator.fits_per_protocol:
            circumstances = replace(circumstances, calibration=calibration)
        batches = [self.batch(training) for training in trainings]
        size = _FOLDS_TOGETHER[self._preset] if overrides(estimator, Estimator, "fit_together") else 1
        together = None
        if min(size, len(batches)) > 1:
            probe = (estimator, batches[0], circumstances)
            together = self._task(mixing.may_fit_together, *probe, phase="estimator").ref()
        fits = []
        for first in range(0, len(batches), size):
            some = batches[first : first + size]
            arguments = (estimator, some, circumstances, together)
            task = self._task(stage_tasks.fit, *arguments, phase="estimator", urgent=together is not None)
            fits += [task.ref(position) for position in range(len(some))]
        return fits

    def batch(self, training: Training) -> Batch:
        """What the estimator learns from."""
        estimator, fitted = self.chain.estimator, self.fitted_extractor(training)

        def examples(own: Selection) -> tuple[Item, ...]:
            if not estimator.fits_per_protocol:
                own = {place: _unmarked(found) for place, found in own.items()}
            return self._items(self._recordings, own, int if fitted else self._prepare, estimator)

        return Batch(self._rows(training, "estimator", examples), fitted.ref() if fitted else None)

    def with_pretraining(self, owner: Learner) -> Circumstances:
        """The circumstances of `owner`'s training, which refer to the pre-training that must come first."""
        return self._after([self.job(job) for job in owner.pretraining()], self._simulated)

    def job(self, job: Pretraining) -> Job:
        key = self._graph.keys.of(job)
        if key not in self._jobs:
            source, readings = self._sources.get(job.source)
            stage = build(job.frontend, self._preset, {}, self._label) if job.frontend else None
            if source.folder and stage and (own := self.chain.frontend) and isinstance(stage, type(own)):
                stage = replace(stage, **own.parameters())  # they describe a real rig, not a simulated one
            needed = {*job.aids, *(stage.channels if stage else ())}
            recordings = source.dataset.recordings
            usable = {p: found for p, found in readings.items() if recordings[p].channels.keys() >= needed}
            if not usable:
                raise InputError(
                    f"{self._label} cannot pre-train on {source.name}: no recording there has readings and "
                    f"{' + '.join(sorted(needed))}. Choose another source with --set."
                )
            before = [self.job(earlier) for earlier in job.pretraining()]
            self._jobs[key] = Job(job, stage, source, group_by_subject(source.subjects, usable), before)
        return self._jobs[key]

    def pretraining(self, job: Job) -> Task:
        """The task that gives the job's result and its held-out skill."""
        if job not in self.pretrained:
            if self._shipped and job.file and job.file.is_file():
                work: Any = stage_tasks.unpack
                args: tuple[Any, ...] = (job.file,)
            else:
                work, batches = stage_tasks.pretrain, (job.training, job.held_out)
                circumstances = self._after(job.before, job.source.dataset.simulated)
                args = (*(self._source_batch(job, subjects) for subjects in batches), circumstances)
            self.pretrained[job] = self._task(work, job.job, *args, phase="pre-training", urgent=True)
        return self.pretrained[job]

    def probe(self, job: Job) -> Task:
        """The task that gives the skill on a few held-out recordings, which shows any change."""
        few = [dict(list(own.items())[:_PROBED_RECORDINGS]) for own in job.held_out[:1]]
        circumstances = self._after(job.before, job.source.dataset.simulated)
        args = (job.job, self.pretraining(job).ref(0), self._source_batch(job, few), circumstances)
        return self._task(stage_tasks.probe, *args, phase="pre-training")

    def _after(self, jobs: Sequence[Job], simulated: bool) -> Circumstances:
        return replace(
            self._circumstances,
            pretrained=tuple((job.job, self.pretraining(job).ref(0)) for job in jobs),
            sim_to_real=not simulated and any(job.source.dataset.simulated for job in jobs),
        )

    def _source_batch(self, job: Job, subjects: Sequence[Selection]) -> Batch:
        recordings, stage = job.source.dataset.recordings, job.frontend

        def signal(place: int) -> Ref | None:
            return self._front(stage, recordings[place], "pre-training") if stage else None

        return Batch([self._items(recordings, own, signal, job.job) for own in subjects])

    def _predict(self, fold: Fold, fit: Ref, calibration: str) -> Task:
        estimator, signal = self.chain.estimator, self.pulses(fold)
        aided = estimator if calibration == "personal" else None
        tests = [
            (
                self._items(self._recordings, test.calibration, signal, aided),
                self._items(self._recordings, {p: _spans(found) for p, found in test.scored.items()}, signal),
            )
            for test in fold.tests
        ]
        circumstances = replace(self.with_pretraining(estimator), calibration=calibration)
        return self._task(stage_tasks.predict, estimator, fit, tests, circumstances, phase="prediction")

    def _front(self, stage: FrontEnd, recording: Recording, phase: str) -> Ref:
        names = [name for name in (*stage.channels, *stage.optional_channels) if name in recording.channels]
        channels = {name: recording.channels[name] for name in names}
        span, labels = span_of(recording), {"phase": phase, "about": _about(recording)}
        if span and can_cut(stage.gives):  # then it runs once for the whole sitting
            whole = self._task(stage_tasks.front, stage, channels, None, **labels)
            return self._task(stage_tasks.clip, whole.ref(), span, **labels).ref()
        return self._task(stage_tasks.front, stage, channels, span, **labels).ref()

    def _prepare(self, place: int) -> Ref | str | None:
        if not self.chain.frontend:
            return self._recordings[place].condition if self.chain.knows_condition else None
        stage, recording = self.chain.extractor, self._recordings[place]
        if place not in self._prepared:
            self._prepared[place] = front = self.front(place)
            finish = stage is not None and not overrides(stage, Learner, "fit")
            if stage and (finish or overrides(stage, PulseExtractor, "prepare")):
                args = (stage, front, recording.facts, finish)
                task = self._task(stage_tasks.prepare, *args, phase="extractor", about=_about(recording))
                self._prepared[place] = task.ref()
        return self._prepared[place]

    def _wanted(self, places: Sequence[int]) -> dict[int, Item]:
        return {place: Item(self._prepare(place), self._recordings[place].facts) for place in places}

    def _rows(self, training: Training, use: str, row: Callable[[Selection], Any]) -> Rows[Any]:
        """A `row` for each training subject. All folds take theirs from one table, made once for each use."""
        key = (id(training.subjects), use)
        if key not in self._shared:
            # The subjects are kept too, so that their id goes to no other.
            self._shared[key] = training.subjects, self._graph.share([row(own) for own in training.subjects])
        return self._shared[key][1].without(training.left_out)

    def _items(
        self,
        recordings: Sequence[Recording],
        selection: Selection,
        signal: Signal,
        learner: Learner | Pretraining | None = None,
    ) -> tuple[Item, ...]:
        """With a `learner`, the items carry its aids, and recordings that lack one are left out."""
        required = learner.aids if learner else ()
        allowed = (*required, *getattr(learner, "optional_aids", ()))
        items = []
        for place, readings in selection.items():
            recording = recordings[place]
            channels, span = recording.channels, span_of(recording)
            if isinstance(recording, _Lent):  # its readings move onto the donor's clock
                readings = _onto(readings, recording.start_s - recording.own_start_s)
            if all(name in channels for name in required):
                aids = {n: (self._graph.keys.of(channels[n]), channels[n]) for n in allowed if n in channels}
                items.append(Item(signal(place), recording.facts, readings, aids, span))
        return tuple(items)

    def _task(self, work: Callable[..., Any], *args: Any, **labels: Any) -> Task:
        return self._graph.task(work, *args, owner=self._label, **labels)


@dataclass(frozen=True, eq=False)
class _Lent(Recording):
    own_start_s: float = 0.0


def _lent(own: Recording, donor: Recording) -> Recording:
    channels = {name: channel for name, channel in donor.channels.items() if name != REFERENCE}
    channels |= {REFERENCE: own.channels[REFERENCE]} if REFERENCE in own.channels else {}
    lent: dict[str, Any] = {"channels": channels, "start_s": donor.start_s, "end_s": donor.end_s}
    return _Lent(**vars(own) | lent, own_start_s=own.start_s)


def _onto(readings: Sequence[Reading], later_s: float) -> tuple[Reading, ...]:
    return tuple(replace(r, start_s=r.start_s + later_s, end_s=r.end_s + later_s) for r in readings)


def _about(recording: Recording) -> str:
    return f"{recording.subject}/{recording.name}"


def _spans(readings: Sequence[Reading]) -> tuple[Reading, ...]:
    return tuple(Reading(math.nan, math.nan, reading.start_s, reading.end_s) for reading in readings)


def _unmarked(readings: tuple[Reading, ...]) -> tuple[Reading, ...]:
    return tuple(replace(r, calibration=False) if r.calibration else r for r in readings)
