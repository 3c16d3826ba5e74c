"""One route on a few subjects, with every call to its stages watched."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cuffless.harness.chains import Chain
from cuffless.harness.stage_tasks import Abstained
from cuffless.plugin import Abstain, Context, Estimator, Example, PulseExtractor, Recording
from cuffless.plugin.stages import Learner
from cuffless.signals import Beats, Estimates, RadarCapture, Reading, Sensors, UltrasoundCapture

Case = tuple[Recording, tuple[Reading, ...]]


@dataclass(frozen=True)
class Fitted:
    """`estimators` has one per kind of calibration that the method can work with."""

    extractor: PulseExtractor | None
    estimators: Mapping[str, Estimator]


class Trial:
    """Trains on all subjects but the last two. `changed` and `mistyped` collect what the calls showed."""

    def __init__(self, chain: Chain, subjects: Sequence[Sequence[Case]], context: Context) -> None:
        self.chain, self.context = chain, context
        *self.training, self.other, self.tested = subjects
        self.changed: set[str] = set()
        self.mistyped: set[str] = set()
        self._prepared: dict[Recording, Any] = {}

    @cached_property
    def fitted(self) -> Fitted:
        return self.fit()

    @cached_property
    def expected(self) -> list[Any]:
        """The tested subject's estimates, made before any other test subject was seen."""
        return self.estimates(self.fitted)

    def fit(self) -> Fitted:
        extractor = copy.deepcopy(self.chain.extractor)
        cases = [(group, case) for group, own in enumerate(self.training) for case in own]
        if extractor:
            examples = [self._example(self.prepared(r), r, group, (), extractor) for group, (r, _) in cases]
            self._learn(extractor.fit, examples, self.context)
        pulses = [self.extract(extractor, self.prepared(recording), recording) for _, (recording, _) in cases]
        estimators: dict[str, Estimator] = {}
        for kind in ("readings",) if self.chain.estimator.needs_calibration else ("none", "readings"):
            if estimators and not self.chain.estimator.fits_per_protocol:
                estimators[kind] = estimators["none"]
                continue
            marks = kind == "readings" and self.chain.estimator.fits_per_protocol
            estimator = estimators[kind] = copy.deepcopy(self.chain.estimator)
            examples = [
                self._example(
                    signal,
                    case[0],
                    group,
                    _calibration(case) if marks and case is self.training[group][0] else case[1],
                    estimator,
                )
                for signal, (group, case) in zip(pulses, cases, strict=True)
            ]
            context = replace(self.context, calibration=kind if marks else "none")
            self._learn(_fitting_alone(estimator), examples, context)
        return Fitted(extractor, estimators)

    def estimates(self, fitted: Fitted, meanwhile: Sequence[Case] = ()) -> list[Any]:
        """Of the tested subject, after the same stages have worked on `meanwhile`."""
        extractor, results = copy.deepcopy(fitted.extractor), []
        others = [(self.extract(extractor, self.prepared(r), r), r) for r, _ in meanwhile]
        own = [(self.extract(extractor, self.prepared(r), r), r) for r, _ in self.tested]
        for estimator in self.calibrated(fitted, own[0][0]):
            for signal, recording in others:
                self.estimate(estimator, signal, recording)
            results += [self.estimate(estimator, signal, recording) for signal, recording in own]
        return results

    def calibrated(self, fitted: Fitted, pulses: Any) -> list[Estimator]:
        """Copies for the tested subject, calibrated on the `pulses` of its first recording."""
        ready = []
        for kind, original in fitted.estimators.items():
            estimator = copy.deepcopy(original)
            if kind != "none":
                example = self._example(pulses, self.tested[0][0], 0, _calibration(self.tested[0]), None)
                context = replace(self.context, calibration=kind)
                if isinstance(pulses, Abstained) or self._call(estimator.calibrate, [example], context):
                    continue
            ready.append(estimator)
        return ready

    def sensors(self, recording: Recording) -> Sensors:
        stage = self.chain.frontend
        names = (*stage.channels, *stage.optional_channels) if stage else ()
        return Sensors(
            {name: recording.channels[name].load() for name in names if name in recording.channels}
        )

    def front(self, sensors: Sensors) -> Any:
        stage = copy.deepcopy(self.chain.frontend)
        return self._typed(stage, self._call(stage.process, sensors)) if stage else None

    def prepare(self, signal: Any, recording: Recording) -> Any:
        stage = copy.deepcopy(self.chain.extractor)
        return self._call(stage.prepare, signal, recording.facts) if stage else signal

    def prepared(self, recording: Recording) -> Any:
        if recording not in self._prepared:
            self._prepared[recording] = self.prepare(self.front(self.sensors(recording)), recording)
        return self._prepared[recording]

    def extract(self, extractor: PulseExtractor | None, signal: Any, recording: Recording) -> Any:
        return (
            self._typed(extractor, self._call(extractor.extract, signal, recording.facts))
            if extractor
            else signal
        )

    def estimate(self, estimator: Estimator, signal: Any, recording: Recording) -> Any:
        return self._call(estimator.estimate, signal, recording.facts)

    def _example(
        self,
        signal: Any,
        recording: Recording,
        group: int,
        readings: tuple[Reading, ...],
        stage: Learner | None,
    ) -> Example[Any]:
        names = (*stage.aids, *stage.optional_aids) if stage else ()
        aids = Sensors(
            {name: recording.channels[name].load() for name in names if name in recording.channels}
        )
        return Example(signal, recording.facts, group, readings, aids)

    def _learn(self, fit: Callable[..., Any], examples: list[Example[Any]], context: Context) -> None:
        usable = [example for example in examples if not isinstance(example.signal, Abstained)]
        outcome = self._call(fit, usable, context) if usable else examples[0].signal
        if isinstance(outcome, Abstained):
            raise Abstain(outcome.reason)

    def _call(self, method: Callable[..., Any], signal: Any, *args: Any) -> Any:
        if isinstance(signal, Abstained):
            return signal
        given = _writable(signal)
        try:
            return method(given, *args)
        except Abstain as reason:
            return Abstained(str(reason))
        finally:
            if not same(given, signal):
                owner = type(getattr(method, "__self__", self.chain.estimator)).__name__
                self.changed.add(f"{owner}.{method.__name__.replace('estimate', 'predict')}")

    def _typed(self, stage: Any, output: Any) -> Any:
        name = type(stage).__name__
        if not isinstance(output, stage.gives | Abstained):
            self.mistyped.add(f"{name} gives {type(output).__name__} but declares {stage.gives.__name__}")
        elif isinstance(output, RadarCapture | UltrasoundCapture):
            self.mistyped.add(f"{name} gives a capture, which holds no data and cannot be cached")
        elif isinstance(output, Beats):
            columns = {**output.features, **output.fiducials}
            wrong = [key for key, column in columns.items() if np.shape(column) != (len(output),)]
            self.mistyped |= {f"{name} gives {key} without one value per beat" for key in wrong}
        return output


def _fitting_alone(estimator: Estimator) -> Callable[..., Any]:
    def fit(examples: Sequence[Example[Any]], context: Context) -> None:
        for reason in (estimator.fit_together([estimator], [examples], context) or {}).values():
            raise reason

    return fit


def _calibration(case: Case) -> tuple[Reading, ...]:
    return (replace(case[1][0], calibration=True),)


def _writable(value: Any) -> Any:
    if isinstance(value, Sensors):
        return Sensors({name: _writable(signal) for name, signal in value.items()})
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


def has_estimate(result: Any) -> bool:
    return isinstance(result, Estimates) and bool(np.isfinite([result.sbp, result.dbp]).any())
