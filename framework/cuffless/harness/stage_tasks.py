"""What the tasks do. This is the only place where a stage is called, so it decides all that a stage sees."""

import copy
import math
import operator
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.engine.cache import Cache
from cuffless.engine.isolation import isolated
from cuffless.engine.tasks import Ref
from cuffless.errors import DataWarning
from cuffless.harness import shared_state
from cuffless.harness.clips import Span, cut, is_empty
from cuffless.harness.examples import examples_of, parts_of, signal_of
from cuffless.harness.items import Abstained, Batch, Item
from cuffless.io.stored.head_starts import read_head_start
from cuffless.plugin import (
    Abstain,
    Channel,
    Context,
    Estimator,
    Example,
    FrontEnd,
    Pretraining,
    PulseExtractor,
)
from cuffless.plugin.regression import RowRegression
from cuffless.plugin.stages import Stage, overrides
from cuffless.signals import Array, Estimates, Facts, Reading, Sensors, Waveform

# Makes each call to a stage; `check` puts in one that watches.
watcher: ContextVar[Callable[..., Any]] = ContextVar("watcher", default=operator.call)


@dataclass(frozen=True)
class Circumstances:
    """A `Context` before its pre-training results are loaded."""

    seed: int
    device: str
    calibration: str = "none"
    pretrained: tuple[tuple[Pretraining, Ref], ...] = ()
    sim_to_real: bool = False

    def context(self, cache: Cache) -> Context:
        def pretrained(job: Pretraining) -> Any:
            found = [ref for known, ref in self.pretrained if known == job]
            return found[0].load(cache) if found else Context().pretrained(job)

        return Context(self.seed, self.device, self.calibration, pretrained, self.sim_to_real)


@dataclass(frozen=True)
class Predicted:
    """One test recording: (readings, 2) pressures with NaN for an abstention, and the reason for any."""

    pressures: Array
    reason: str = ""
    variant: str = ""
    waveform: Waveform | None = None
    map: Array | None = None  # (readings,)


def front(cache: Cache, stage: FrontEnd, channels: Mapping[str, Channel], span: Span | None = None) -> Any:
    if missing := [name for name in stage.channels if name not in channels]:
        return Abstained(f"the recording has no {', '.join(missing)}")
    sensors = _clip(Sensors({name: channel.load() for name, channel in channels.items()}), span)
    return _checked(stage, _attempt(copy.deepcopy(stage).process, sensors))


def clip(cache: Cache, whole: Ref, span: Span) -> Any:
    return _clip(whole.load(cache), span)


def _clip(signal: Any, span: Span | None) -> Any:
    part = cut(signal, span)
    return Abstained("no signal in the reading's span") if span and is_empty(part) else part


def prepare(cache: Cache, stage: PulseExtractor, signal: Ref, facts: Facts, finish: bool) -> Any:
    stage = copy.deepcopy(stage)
    prepared = _attempt(stage.prepare, signal.load(cache, keep=False), facts)
    return _checked(stage, _attempt(stage.extract, prepared, facts)) if finish else prepared


def pretrain(
    cache: Cache, job: Pretraining, source: Batch, held_out: Batch, circumstances: Circumstances
) -> tuple[Any, float]:
    """The job's result, and its skill on the subjects that were kept from it."""
    result = copy.deepcopy(job).run(examples_of(cache, source), circumstances.context(cache))
    return result, _noted(job, _skill(cache, job, result, held_out, circumstances))


def unpack(cache: Cache, job: Pretraining, file: Path) -> tuple[Any, float]:
    """What `pretrain` gave when this file was made."""
    shipped = read_head_start(file)
    return shipped.weights, _noted(job, shipped.skill)


def probe(cache: Cache, job: Pretraining, result: Ref, few: Batch, circumstances: Circumstances) -> float:
    return _skill(cache, job, result.load(cache), few, circumstances)


def _skill(cache: Cache, job: Pretraining, result: Any, held: Batch, circumstances: Circumstances) -> float:
    examples = examples_of(cache, held)
    if not examples:
        return math.nan
    skill = _attempt(copy.deepcopy(job).skill, result, examples, circumstances.context(cache))
    return math.nan if isinstance(skill, Abstained) else float(skill)


def _noted(job: Pretraining, skill: float) -> float:
    if skill <= 0:
        warnings.warn(
            f"{job} does no better than a constant on held-out subjects of {Path(job.source).name} "
            f"(skill {skill:.2f}), so it is no head start. Try a larger source.",
            DataWarning,
            stacklevel=2,
        )
    return skill


def fit_extractor(
    cache: Cache,
    stage: PulseExtractor,
    training: Batch,
    wanted: Iterable[Mapping[int, Item]],
    circumstances: Circumstances,
) -> dict[int | str, Any]:
    """The fitted extractor under "stage", and its output for each wanted recording under its place."""
    stage = copy.deepcopy(stage)
    examples = [replace(example, readings=()) for example in examples_of(cache, training)]
    with shared_state.fitting(stage):
        outcome = _attempt(stage.fit, _some(examples), circumstances.context(cache))
    fitted = outcome if isinstance(outcome, Abstained) else stage
    items = {place: item for own in wanted for place, item in own.items()}
    return {"stage": fitted, **extracted(cache, fitted, items)}


def extract(
    cache: Cache, stage: PulseExtractor, fitted: Ref, wanted: Mapping[int, Item]
) -> dict[int | str, Any]:
    """A fitted extractor's output for recordings that it has not learned from."""
    with shared_state.using(cache, fitted):
        return extracted(cache, copy.deepcopy(fitted.load(cache, keep=False)), wanted)


def extracted(cache: Cache, stage: Any, wanted: Mapping[int, Item]) -> dict[int | str, Any]:
    if isinstance(stage, Abstained):
        return dict.fromkeys(wanted, stage)
    return {
        place: _checked(stage, _attempt(stage.extract, signal_of(cache, item), item.facts))
        for place, item in wanted.items()
    }


def fit(
    cache: Cache,
    stage: Estimator,
    folds: Sequence[Batch],
    circumstances: Circumstances,
    together: Ref | None = None,
) -> list[Any]:
    """A fitted estimator, or an abstention, for each fold. `together` says whether one call may fit them."""
    if isinstance(stage, RowRegression) and not any(
        overrides(stage, RowRegression, name) for name in ("fit", "fit_together")
    ):
        return [_fit_rows(cache, copy.deepcopy(stage), fold, circumstances) for fold in folds]
    if together and not together.load(cache):
        alone = []
        for fold in folds:
            with isolated(stage):
                alone += copy.deepcopy(fit(cache, stage, [fold], circumstances))
        return alone
    examples = []
    for training in folds:
        cache.forget()
        examples.append(examples_of(cache, training))
    fitted: list[Any] = [_some(own) if not own else copy.deepcopy(stage) for own in examples]
    usable = [position for position, own in enumerate(examples) if own]
    if usable:
        call = partial(stage.fit_together, [fitted[position] for position in usable])
        with shared_state.fitting(stage):
            unfitted = watcher.get()(call, [examples[i] for i in usable], circumstances.context(cache))
        for index, reason in (unfitted or {}).items():
            fitted[usable[index]] = Abstained(str(reason))
    return fitted


def _fit_rows(cache: Cache, stage: RowRegression, training: Batch, circumstances: Circumstances) -> Any:
    """Such a fit shows no plugin the examples, only copies of rows, so each subject's rows are made once."""
    if (parts := parts_of(cache, training)) is None:
        return _some(None)
    with shared_state.fitting(stage):
        return _attempt(stage._fit_rows, parts, circumstances.context(cache)) or stage


def predict(
    cache: Cache,
    stage: Estimator,
    fitted: Ref,
    tests: Sequence[tuple[Sequence[Item], Sequence[Item]]],
    circumstances: Circumstances,
) -> list[list[Predicted]]:
    """For each subject's (calibration, scored) items. The scored items' readings hold spans, no pressures.

    The unfitted `stage` is there for the engine, which isolates the code of a task's arguments.
    """
    results, loaded = [], fitted.load(cache)
    for calibration, scored in tests:
        with isolated(stage), shared_state.using(cache, fitted):
            estimator = calibrated(cache, loaded, calibration, circumstances)
            own = [_predicted(estimated(cache, estimator, item), item.readings) for item in scored]
            results.append(copy.deepcopy(own))  # a waveform may lie in a buffer that is put back
    return results


def calibrated(cache: Cache, fitted: Any, calibration: Sequence[Item], circumstances: Circumstances) -> Any:
    """A subject's own copy of the fitted estimator."""
    estimator = copy.deepcopy(fitted)
    if not calibration or isinstance(estimator, Abstained):
        return estimator
    examples = examples_of(cache, Batch([calibration]), calibrating=True)
    if not examples:
        return Abstained(f"in calibration: {signal_of(cache, calibration[0]).reason}")
    outcome = _attempt(estimator.calibrate, examples, circumstances.context(cache))
    return outcome if isinstance(outcome, Abstained) else estimator


def estimated(cache: Cache, estimator: Any, item: Item) -> Estimates | Abstained:
    signal = signal_of(cache, item)
    if isinstance(estimator, Abstained) and not isinstance(signal, Abstained):
        return estimator
    return signal if isinstance(signal, Abstained) else _attempt(estimator.estimate, signal, item.facts)


def _predicted(estimates: Estimates | Abstained, readings: Sequence[Reading]) -> Predicted:
    if isinstance(estimates, Abstained):
        return Predicted(np.full((len(readings), 2), np.nan), estimates.reason)
    pressures = np.array([estimates.at(reading) for reading in readings])
    mean = None
    if estimates.map is not None:
        as_both = Estimates(estimates.time_s, estimates.map, estimates.map)
        mean = np.array([as_both.at(reading)[0] for reading in readings])
    return Predicted(pressures, "no estimate inside the reading", estimates.variant, estimates.waveform, mean)


def _some(examples: list[Example[Any]] | None) -> Any:
    return examples or Abstained("no training recording has a usable signal")


def _attempt(call: Callable[..., Any], signal: Any, *args: Any) -> Any:
    if isinstance(signal, Abstained):
        return signal
    try:
        return watcher.get()(call, signal, *args)
    except Abstain as reason:
        return Abstained(str(reason) or "no reason given")


def _checked(stage: Stage, output: Any) -> Any:
    if not isinstance(output, stage.gives | Abstained):
        raise TypeError(f"{type(stage).__name__} gave {type(output).__name__}, not {stage.gives.__name__}")
    return output
