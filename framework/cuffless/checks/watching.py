"""What `check` adds to the harness's tasks: a watch on every call to a stage, and other uses of a fit."""

import copy
import dataclasses
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cuffless.checks.spoiling import spoiled
from cuffless.engine.cache import Cache
from cuffless.engine.isolation import isolated
from cuffless.engine.tasks import Ref
from cuffless.errors import DataWarning, InputError
from cuffless.harness import stage_tasks
from cuffless.harness.items import Abstained, Batch, Item
from cuffless.harness.stage_tasks import Circumstances
from cuffless.io.stored import models
from cuffless.plugin import Estimator, Example, PulseExtractor
from cuffless.signals import Beats, RadarCapture, Sensors, UltrasoundCapture, Waveform

CHANGED = "changed its input"
_KNOWN_AS = {"estimate": "predict", "fit_together": "fit"}


def watched(cache: Cache, salt: str, work: Callable[..., Any], *args: Any) -> Any:
    """`work`, with its calls to stages watched. A new `salt` gives a new key, so that it really runs."""
    token = stage_tasks.watcher.set(_watch)
    try:
        return work(cache, *args)
    finally:
        stage_tasks.watcher.reset(token)


def _watch(call: Callable[..., Any], signal: Any, *args: Any) -> Any:
    """Hands over a copy that can be written to, so that a write is reported and fails no other check."""
    method: Any = getattr(call, "func", call)
    owner = getattr(method, "__self__", None)
    name = (owner if isinstance(owner, type) else type(owner)).__name__
    kept = _writable(signal)
    given = _writable(kept)
    try:
        output = call(given, *args)
    finally:
        if not same(given, kept):
            called = getattr(method, "__name__", "")
            warnings.warn(f"{name}.{_KNOWN_AS.get(called, called)} {CHANGED}", DataWarning, stacklevel=1)
    if isinstance(output, RadarCapture | UltrasoundCapture):
        raise InputError(f"{name} gives a capture, which holds no data and cannot be cached")
    if isinstance(output, Beats):
        for key, column in {**output.features, **output.fiducials}.items():
            if np.shape(column) != (len(output),):
                raise InputError(f"{name} gives {key} without one value per beat")
    return output


def _writable(value: Any) -> Any:
    if isinstance(value, Sensors):
        return Sensors({name: _writable(signal) for name, signal in value.items()})
    if isinstance(value, Example):
        return replace(value, signal=_writable(value.signal), aids=_writable(value.aids))
    if isinstance(value, list):
        return [_writable(part) for part in value]
    return value if isinstance(value, RadarCapture | UltrasoundCapture) else copy.deepcopy(value)


def same(a: Any, b: Any) -> bool:
    """Equal all the way down, with NaN equal to NaN."""
    if a is b:
        return True
    if isinstance(a, np.ndarray | float) and isinstance(b, np.ndarray | float):
        return np.array_equal(a, b, equal_nan=np.asarray(a).dtype.kind in "fc")
    if type(a) is not type(b):
        return False
    if dataclasses.is_dataclass(a):
        return all(same(getattr(a, field.name), getattr(b, field.name)) for field in dataclasses.fields(a))
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple):
        return len(a) == len(b) and all(map(same, a, b))
    return a == b if isinstance(a, str | int | np.generic) else True


def spoil(cache: Cache, signal: Ref, fault: str) -> Any:
    """What another plugin's front-end might hand on."""
    good = signal.load(cache)
    return spoiled(good, fault) if isinstance(good, Waveform) else Abstained("it is no waveform")


def extract_in_turn(
    cache: Cache, stage: PulseExtractor, fitted: Ref | None, items: Sequence[Item], saved: bool
) -> list[Any]:
    """One extractor's output for each prepared signal."""
    extractor = _fitted(cache, stage, fitted, saved) if fitted else copy.deepcopy(stage)
    return list(stage_tasks.extracted(cache, extractor, dict(enumerate(items))).values())


def estimate_in_turn(
    cache: Cache,
    stage: Estimator,
    fitted: Ref,
    calibration: Sequence[Item],
    items: Sequence[Item],
    circumstances: Circumstances,
    saved: bool,
) -> list[Any]:
    """One calibrated estimator's estimates for each item."""
    if saved:  # a saved model comes without its pre-training results
        circumstances = replace(circumstances, pretrained=())
    estimator = stage_tasks.calibrated(
        cache, _fitted(cache, stage, fitted, saved), calibration, circumstances
    )
    return [stage_tasks.estimated(cache, estimator, item) for item in items]


def _fitted(cache: Cache, stage: Any, fitted: Ref, saved: bool) -> Any:
    loaded = copy.deepcopy(fitted.load(cache))
    if not saved or isinstance(loaded, Abstained):
        return loaded
    with tempfile.TemporaryDirectory() as folder:
        models.write_model(Path(folder), {}, models.learned(loaded))
        models.restore(fresh := copy.deepcopy(stage), models.read_model(Path(folder))[1])
    return fresh


def extractor_mixes(
    cache: Cache,
    stage: PulseExtractor,
    training: Batch,
    wanted: Iterable[Mapping[int, Item]],
    circumstances: Circumstances,
) -> bool:
    """Whether fits on other data, before and after and with nothing undone, change an extractor's output."""
    items = {place: item for own in wanted for place, item in own.items()}

    def between(*others: Batch) -> Any:
        with isolated(stage):
            fits = [
                stage_tasks.fit_extractor(cache, stage, batch, (), circumstances)["stage"]
                for batch in (*others, training, *others)
            ]
            return copy.deepcopy(stage_tasks.extracted(cache, fits[len(others)], items))

    return not same(between(), between(Batch(list(training.subjects)[:1])))
