"""`fit`."""

from collections.abc import Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from cuffless.api.failures import MethodError
from cuffless.api.messages import noting_warnings, open_catalog
from cuffless.api.running import check_device
from cuffless.engine.graph import Graph, open_graph
from cuffless.engine.tasks import Ref, ancestry
from cuffless.errors import InputError
from cuffless.harness.applying import FITTED_FOR
from cuffless.harness.clips import sittings
from cuffless.harness.data import find_readings, open_dataset
from cuffless.harness.entries import enter_one
from cuffless.harness.fingerprint import warn_of_copies
from cuffless.harness.items import Abstained
from cuffless.harness.options import Data, gather_options
from cuffless.harness.planner import Planner
from cuffless.harness.protocols import PROTOCOLS, Selection, Training, group_by_subject, split_subject
from cuffless.harness.record import describe_dataset, describe_stages, without_paths
from cuffless.harness.runner import open_sources
from cuffless.io.stored import folders
from cuffless.io.stored.models import learned, write_model
from cuffless.io.stored.results import json_ready
from cuffless.plugin import Method


def fit(
    dataset: Data,
    method: str | Method,
    out: str | Path,
    *,
    data: str | Path | None = None,
    preset: str | None = None,
    settings: Mapping[str, Any] | None = None,
    seed: int | None = None,
    jobs: int = 1,
    device: str | None = None,
    plugins: Sequence[str | Path] = (),
    progress: bool = False,
    timeout: float | None = None,
) -> Path:
    """Train one method on every subject of a dataset and save it in the new folder `out`, which is returned.

    The arguments are those of `run`. Raises `MethodError` if the method fails or can learn nothing.
    """
    given = {"dataset": dataset, "data": data, "methods": [method], "preset": preset, "seed": seed}
    options = gather_options(None, settings, **given, device=device, plugins=plugins)
    check_device(options.device)
    folders.require_vacant(Path(out))
    catalog = open_catalog(options.plugins, chains=options.chains)
    (method,) = options.methods
    with noting_warnings(), open_graph(catalog.files, jobs, None, progress, timeout) as graph:
        opened = open_dataset(catalog, options.dataset, options.data, options.preset, options.settings)
        chain = enter_one(catalog, options, opened)
        warn_of_copies(graph.keys.files, opened.dataset)
        readings, _ = find_readings(graph, opened)
        if not readings:
            raise InputError(
                f"{opened.name} has no reference pressure to learn from. Add sbp and dbp columns."
            )
        planner = Planner(
            graph, method, chain, opened, open_sources(graph, catalog, options, opened), options
        )
        parts = _plan(planner, opened.subjects, readings, sittings(graph.keys, opened.dataset.recordings))
        state = _states(graph, method, parts)
        description = {
            "cuffless": metadata.version("cuffless"),
            "method": method,
            "route": chain.route.name,
            "preset": options.preset,
            "seed": options.seed,
            "trained_on": describe_dataset(graph, opened),
            "pretraining": [describe_dataset(graph, source) for source in planner.sources.values()],
            **({"knows_condition": True} if chain.knows_condition else {}),
        }
        # A parameter may be a path that `predict` will need, so those are kept whole.
        description = without_paths(description, [opened.folder]) | {
            "stages": describe_stages(catalog, chain)
        }
    with folders.new_folder(Path(out)) as draft:
        write_model(draft, json_ready(description), state)
    return Path(out)


def _plan(
    planner: Planner, subjects: Sequence[str], readings: Selection, clips: Mapping[int, int]
) -> dict[str, Ref]:
    """Where the fitted extractor will be, and the estimator for each protocol."""
    by_subject = group_by_subject(subjects, readings)
    parts = {}
    if extractor := planner.fitted_extractor(Training(tuple(by_subject))):
        parts["extractor"] = extractor.ref("stage")
    for name, calibration_readings in FITTED_FOR.items():
        if calibration_readings or not planner.chain.estimator.needs_calibration:
            training = Training(tuple(split_subject(PROTOCOLS[name], own, clips)[0] for own in by_subject))
            (parts[name],) = planner.fits([training], PROTOCOLS[name].calibration)
    return parts


def _states(graph: Graph, method: str, parts: Mapping[str, Ref]) -> dict[str, Any]:
    """Each part's learned state; or, where it is an earlier part's very fit, that part's name."""
    tasks = [graph.source(ref) for ref in parts.values()]
    if failure := graph.run([tasks])[0]:
        raise MethodError(f"{method} failed: {failure.message}")
    graph.relay_warnings(ancestry(tasks))
    states: dict[str, Any] = {}
    first: dict[Ref, str] = {}
    for name, ref in parts.items():
        if first.setdefault(ref, name) != name:
            states[name] = first[ref]
            continue
        stage = graph.result(graph.source(ref))[ref.part]
        if not isinstance(stage, Abstained):
            states[name] = learned(stage)
        elif not states.keys() - {"extractor"}:
            raise MethodError(f"{method} learned nothing from this data: {stage.reason}.")
    return states
