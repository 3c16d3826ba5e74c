"""Plans a saved model's estimates for new recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from cuffless.engine.cache import Cache
from cuffless.engine.graph import Graph
from cuffless.engine.tasks import Task
from cuffless.harness import stage_tasks
from cuffless.harness.items import Abstained, Item
from cuffless.harness.planner import Planner
from cuffless.harness.protocols import Selection
from cuffless.harness.stage_tasks import Circumstances
from cuffless.plugin import Estimator, PulseExtractor, Recording
from cuffless.signals import Estimates

# Estimators that fit per protocol are saved once for each of these, by the calibration readings they expect.
FITTED_FOR = {"loso": 0, "loso-cal1": 1, "loso-cal3": 3}


@dataclass(frozen=True, eq=False)
class Model:
    """Fitted stages."""

    label: str
    extractor: PulseExtractor | None
    estimators: Mapping[str, Estimator]
    circumstances: Circumstances


def plan_subject(
    graph: Graph, planner: Planner, model: Model, recordings: Mapping[int, Recording], readings: Selection
) -> Task:
    """One task for a subject's recordings; whichever have readings calibrate."""
    count = sum(len(readings.get(place, ())) for place in recordings)
    protocol = [name for name, least in FITTED_FOR.items() if count >= least][-1]
    estimator = model.estimators.get(protocol)
    items = []
    for place, recording in recordings.items():
        ref = planner.front(place) if planner.chain.frontend else None
        if ref and model.extractor:
            labels = {"owner": model.label, "phase": "extractor", "about": graph.source(ref).about}
            ref = graph.task(stage_tasks.prepare, model.extractor, ref, recording.facts, True, **labels).ref()
        marked = tuple(replace(reading, calibration=True) for reading in readings.get(place, ()))
        items.append(
            Item(
                recording.condition if planner.chain.knows_condition else ref,
                recording.facts,
                readings=marked,
            )
        )
    circumstances = replace(model.circumstances, calibration="readings" if count else "none")
    return graph.task(_estimate, estimator, items, circumstances, owner=model.label, phase="prediction")


def _estimate(
    cache: Cache, fitted: Any, items: Sequence[Item], circumstances: Circumstances
) -> list[Estimates | Abstained]:
    if fitted is None:
        return [Abstained("the method needs a calibration reading of this subject")] * len(items)
    estimator = stage_tasks.calibrated(
        cache, fitted, [item for item in items if item.readings], circumstances
    )
    return [stage_tasks.estimated(cache, estimator, item) for item in items]
