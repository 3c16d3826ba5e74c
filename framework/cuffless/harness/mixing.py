"""Finds out whether an estimator's fit on one fold depends on the folds that are fitted with it."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from cuffless.engine.cache import Cache, Damaged
from cuffless.engine.isolation import isolated
from cuffless.engine.tasks import Ref
from cuffless.errors import DataWarning
from cuffless.harness import stage_tasks
from cuffless.harness.examples import examples_of
from cuffless.harness.items import Abstained, Batch, Item
from cuffless.harness.stage_tasks import Circumstances
from cuffless.plugin import Estimator
from cuffless.signals import Array, Reading

MIXES = "mixes its folds"
_SUBJECTS, _RECORDINGS, _READINGS = 6, 2, 6
_ROUNDING_MMHG = 0.01  # a batch of another shape may add up in another order


def may_fit_together(cache: Cache, stage: Estimator, training: Batch, circumstances: Circumstances) -> bool:
    """Only if it is seen not to mix its folds. Fitting them one at a time is slower, but always right."""
    verdict = mixes(cache, stage, training, circumstances)
    if verdict:
        warnings.warn(
            f"{type(stage).__name__}.fit_together {MIXES}, so each fold is fitted in a call of its own. "
            "Fit estimators[i] on folds[i] alone.",
            DataWarning,
            stacklevel=1,
        )
    return verdict is False


def mixes(cache: Cache, stage: Estimator, training: Batch, circumstances: Circumstances) -> bool | None:
    """Compares one fold's estimates between two kinds of neighbours. None if that tells nothing."""
    everyone = [own for own in training.subjects if own]

    def few(own: Sequence[Item]) -> list[Item]:
        """Recordings that an earlier stage refused would give nothing to compare."""
        usable = (item for item in own if examples_of(cache, Batch([[item]], training.pulses)))
        return [replace(item, readings=item.readings[:_READINGS]) for item in islice(usable, _RECORDINGS)]

    thinned = list(islice(filter(None, map(few, everyone)), _SUBJECTS))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the real fits say the same
        for chosen in (thinned, everyone):  # some estimators learn nothing from a little
            try:
                return _differs(cache, stage, chosen, training.pulses, circumstances)
            except Damaged:
                raise
            except Exception:
                continue
    return None


def other_pressures(readings: Sequence[Reading]) -> tuple[Reading, ...]:
    """Plausible still, and no mere shift, which a calibration would take out again."""
    return tuple(replace(r, sbp=0.6 * r.sbp + 75, dbp=0.6 * r.dbp + 45) for r in readings)


def _differs(
    cache: Cache,
    stage: Estimator,
    subjects: Sequence[Sequence[Item]],
    pulses: Ref | None,
    circumstances: Circumstances,
) -> bool | None:
    # As with real folds, each leaves out a subject that the other has.
    own, neighbour = subjects[1:] or subjects, subjects[:-1] or subjects
    altered = [[replace(item, readings=other_pressures(item.readings)) for item in items] for items in own]
    tested = [
        replace(item, signal=replace(pulses, part=item.signal))
        if pulses and isinstance(item.signal, int)
        else item
        for items in (*subjects[:2], subjects[-1])
        for item in items[:_RECORDINGS]
    ]
    calibration = [replace(item, readings=_as_calibration(item.readings)) for item in tested[:1]]

    def between(others: Sequence[Sequence[Item]]) -> Array:
        with isolated(stage):
            folds = [Batch(fold, pulses) for fold in (others, own, others)]
            fitted = stage_tasks.fit(cache, stage, folds, circumstances)[1]
            if stage.needs_calibration:
                calibrating = replace(circumstances, calibration="readings")
                fitted = stage_tasks.calibrated(cache, fitted, calibration, calibrating)
            results = (stage_tasks.estimated(cache, fitted, item) for item in tested)
            pressures = [np.r_[r.sbp, r.dbp] for r in results if not isinstance(r, Abstained)]
            return np.concatenate([np.empty(0), *pressures])

    first = between(neighbour)
    if not np.isfinite(first).any():
        raise LookupError("there is no estimate to compare")
    if close(first, between(altered)):
        return False
    # An estimator that does not repeat itself differs whatever its neighbours are.
    return True if close(first, between(neighbour)) else None


def _as_calibration(readings: Sequence[Reading]) -> tuple[Reading, ...]:
    return tuple(replace(reading, calibration=True) for reading in readings[:1])


def close(a: Array, b: Array) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=_ROUNDING_MMHG, equal_nan=True)
