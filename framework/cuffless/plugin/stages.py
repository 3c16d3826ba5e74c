"""The three stage interfaces, and what the harness hands them.

A stage keeps what it learns in attributes whose names end in an underscore. Those are what a saved model
holds, so they are arrays, torch modules, numbers, text, None, or lists and str-keyed dicts of those.
Anything rebuilt from them goes in an attribute that starts with an underscore, made on first use.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from cuffless.errors import Abstain
from cuffless.plugin.configurable import Configurable
from cuffless.signals import Array, Beats, Estimates, Facts, Reading, Sensors, Waveform

S = TypeVar("S")


@dataclass(frozen=True, eq=False)
class Example(Generic[S]):
    """One recording to learn from.

    `signal` is the previous stage's output; recordings where that abstained are left out. `group` numbers
    the subject: split by it, never by recording or beat. `aids` holds the channels the stage declared, where
    the protocol allows them; `abp` is NaN outside `readings`. An extractor is given no readings.
    A subject's examples come in time order.
    """

    signal: S
    facts: Facts
    group: int
    readings: tuple[Reading, ...] = ()
    aids: Sensors = field(default_factory=lambda: Sensors({}))


def _no_pretraining(job: "Pretraining") -> Any:
    raise LookupError(f"{job!r} was not run: return it from the stage's pretraining()")


@dataclass(frozen=True)
class Context:
    """The circumstances of training.

    `calibration` is "none", "readings" (a few cuff values) or "personal" (recordings with all their
    references). `fit` sees it, and the `Reading.calibration` marks, only if the estimator sets
    `fits_per_protocol`; otherwise one fit serves every protocol. `pretrained(job)` is the job's result.
    `sim_to_real` says that a job learned from simulated data and this data is not, so tuning has far to go.
    """

    seed: int = 0
    device: str = "cpu"
    calibration: str = "none"
    pretrained: Callable[["Pretraining"], Any] = _no_pretraining
    sim_to_real: bool = False


class Stage(Configurable):
    """What the three kinds share: parameters, and the types they take and give."""

    takes: ClassVar[type]
    gives: ClassVar[type]


class FrontEnd(Stage):
    """Turns a recording's raw `channels` into a signal. It never learns, and runs once per recording.

    `optional_channels` come too where the recording has them.
    """

    takes: ClassVar[type] = Sensors
    gives: ClassVar[type] = Waveform
    channels: ClassVar[tuple[str, ...]]
    optional_channels: ClassVar[tuple[str, ...]] = ()

    def process(self, sensors: Sensors) -> Any:
        """A `gives` that holds its data (not a capture), or raise `Abstain`."""
        raise NotImplementedError


class Pretraining(Configurable):
    """Training on a separate dataset, done once and cached under this object's parameters.

    `run` gets every recording of `source` that has the `aids`, with its readings. Its `signal` is the output
    of `frontend` at the run's preset, or None without one; where the source is read from files, the
    front-end has the method's settings too. `shipped` is a folder in the plugin's package, into which
    `cuffless head-starts` writes the result for the default parameters. Runs then use that, under any seed.
    """

    source: str
    aids: ClassVar[tuple[str, ...]] = ()
    optional_aids: ClassVar[tuple[str, ...]] = ()
    frontend: ClassVar[type[FrontEnd] | None] = None
    shipped: ClassVar[Path | None] = None

    def __str__(self) -> str:
        """What reports call the network."""
        return type(self).__name__

    def pretraining(self) -> Sequence["Pretraining"]:
        """Jobs whose results `run` reads from `context.pretrained`."""
        return ()

    def run(self, examples: Sequence[Example[Any]], context: Context) -> Any:
        """The learned weights, as numpy arrays in any container; by name, if they are to ship."""
        raise NotImplementedError

    def skill(self, result: Any, examples: Sequence[Example[Any]], context: Context) -> float:
        """1 − the error of `result` on `examples` over that of a constant. It must not be random.

        A job that overrides this has a fifth of the source's subjects kept from `run`, and is scored on them.
        """
        return math.nan


class Learner(Stage):
    """A stage that may learn. Each fold gets a fresh one.

    `aids` are channels of training subjects that it cannot learn without; `optional_aids` come where the
    dataset has them.
    """

    aids: ClassVar[tuple[str, ...]] = ()
    optional_aids: ClassVar[tuple[str, ...]] = ()

    def pretraining(self) -> Sequence[Pretraining]:
        """Jobs whose results `fit` reads from `context.pretrained`."""
        return ()

    def fit(self, examples: Sequence[Example[Any]], context: Context) -> None:
        """Learn from the training subjects. Raising `Abstain` abstains on the whole fold."""


class PulseExtractor(Learner):
    """Turns a front-end's output into pulses. One that does not override `fit` runs once per recording."""

    takes: ClassVar[type] = Waveform
    gives: ClassVar[type] = Beats

    def prepare(self, signal: Any, facts: Facts) -> Any:
        """The work that needs no training, done once per recording; `fit` and `extract` get its result."""
        return signal

    def extract(self, signal: Any, facts: Facts) -> Any:
        """A `gives`, or raise `Abstain`."""
        raise NotImplementedError


class Estimator(Learner):
    """Turns pulses into pressure: `fit` per fold, then `calibrate` and `predict` on a copy per subject."""

    takes: ClassVar[type] = Beats
    gives: ClassVar[type] = Estimates
    needs_calibration: ClassVar[bool] = False
    fits_per_protocol: ClassVar[bool] = False

    @classmethod
    def fit_together(
        cls, estimators: Sequence[Self], folds: Sequence[Sequence[Example[Any]]], context: Context
    ) -> Mapping[int, Abstain]:
        """Override to fit many folds in one go; each must learn from its own examples alone.

        Returns the folds that could not be fitted, by position.
        """
        unfitted = {}
        for position, (estimator, examples) in enumerate(zip(estimators, folds, strict=True)):
            try:
                estimator.fit(examples, context)
            except Abstain as reason:
                unfitted[position] = reason
        return unfitted

    def calibrate(self, examples: Sequence[Example[Any]], context: Context) -> None:
        """Adapt to one subject's calibration. By default, take out the mean error on those readings.

        An override replaces that offset, or keeps it by ending with `super().calibrate(...)`.
        """
        errors = []
        for example in examples:
            try:
                estimates = self.predict(example.signal, example.facts)
            except Abstain:
                continue
            errors += [reading.pressures - estimates.at(reading) for reading in example.readings]
        table = np.ma.masked_invalid(np.reshape(errors, (-1, 2)))
        if not table.count():
            raise Abstain("no estimate for any calibration reading")
        self._calibration_offset: Array = table.mean(axis=0).filled(np.nan)

    def predict(self, signal: Any, facts: Facts) -> Estimates:
        """Estimates for one recording, or raise `Abstain`."""
        raise NotImplementedError

    def estimate(self, signal: Any, facts: Facts) -> Estimates:
        """`predict` with the calibration offset, if there is one. This is what gets scored."""
        estimates = self.predict(signal, facts)
        if not isinstance(estimates, Estimates):
            raise TypeError(f"{type(self).__name__}.predict gave {type(estimates).__name__}, not Estimates")
        offset = getattr(self, "_calibration_offset", None)
        return estimates if offset is None else estimates.shifted(*offset)


def overrides(stage: Stage, base: type, name: str) -> bool:
    own, inherited = getattr(type(stage), name), getattr(base, name)
    return getattr(own, "__func__", own) is not getattr(inherited, "__func__", inherited)
