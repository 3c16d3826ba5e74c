"""`predict` and `extract`."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cuffless.api.failures import MethodError
from cuffless.api.messages import noting_warnings, open_catalog
from cuffless.engine.graph import Graph, open_graph
from cuffless.engine.tasks import ancestry
from cuffless.errors import DataWarning, InputError
from cuffless.harness.applying import FITTED_FOR, Model, plan_subject
from cuffless.harness.chains import ROLES, Chain
from cuffless.harness.clips import sittings
from cuffless.harness.data import Opened, find_readings, open_dataset
from cuffless.harness.items import Abstained
from cuffless.harness.options import Data, gather_options
from cuffless.harness.parameters import build
from cuffless.harness.planner import Planner
from cuffless.harness.protocols import Protocol, Selection, calibration_of, group_by_subject, split_subject
from cuffless.harness.runner import open_sources
from cuffless.harness.stage_tasks import Circumstances
from cuffless.io.stored import models
from cuffless.io.stored.folders import new_folder, require_vacant
from cuffless.io.tables.spreadsheet import csv_text
from cuffless.plugin import Method, Recording, Route
from cuffless.plugin.discovery import Catalog
from cuffless.scoring.boards import TARGETS
from cuffless.signals import Estimates, Facts, Reading, Sensors

_COLUMNS = (
    *("method", "route", "subject", "recording", "start_s", "target", "estimate_mmhg", "reason"),
    *("calibration_readings", "used_to_calibrate"),
)


def predict(
    model: str | Path,
    study: Data,
    *,
    window_s: float | None = None,
    waveforms: str | Path | None = None,
    jobs: int = 1,
    plugins: Sequence[str | Path] = (),
    progress: bool = False,
    timeout: float | None = None,
    calibrate: int | None = None,
    method: Method | None = None,
) -> pd.DataFrame:
    """A saved model's estimates: one row per recording and target, or per window of `window_s` seconds.

    Each subject's first `calibrate` readings calibrate it; by default all do. Rows of those recordings have
    `used_to_calibrate` set, and say nothing of accuracy. `waveforms` names a new folder for the pressure
    waveforms of a method that gives them: one CSV file per recording, and an index.csv that lists them.
    A model that was fitted from a `chain` with stages of its own needs that chain as `method`.
    """
    if window_s is not None and not 1 <= window_s < math.inf:
        raise InputError(f"--window is {window_s}, but must be 1 second or more.")
    if calibrate is not None and calibrate < 0:
        raise InputError(f"--calibrate is {calibrate}, but must be a number of readings, or 0 for none.")
    if waveforms is not None:
        require_vacant(Path(waveforms))
    options = gather_options(None, None, dataset=study, methods=method, plugins=plugins)
    catalog = open_catalog(options.plugins, chains=options.chains)
    chain, fitted = _load(catalog, Path(model))
    with noting_warnings(), open_graph(catalog.files, jobs, None, progress, timeout) as graph:
        opened = open_dataset(catalog, study, None, options.preset, {})
        needed = chain.frontend.channels if chain.frontend else ()
        if not any(recording.channels.keys() >= set(needed) for recording in opened.dataset.recordings):
            raise InputError(
                f"{model} was trained on {' + '.join(needed)}, which no recording of {opened.name} has. "
                "Fit a model on data from the same sensor."
            )
        readings = _calibrating(graph, opened, calibrate)
        subjects: dict[str, dict[int, Recording]] = defaultdict(dict)
        for place, recording in enumerate(opened.dataset.recordings):
            subjects[recording.subject][place] = recording
        planner = Planner(
            graph, fitted.label, chain, opened, open_sources(graph, catalog, options, opened), options
        )
        tasks = [plan_subject(graph, planner, fitted, own, readings) for own in subjects.values()]
        if failure := graph.run([tasks])[0]:
            raise MethodError(f"{fitted.label} failed: {failure.message}")
        graph.relay_warnings(ancestry(tasks))
        rows = []
        for own, task in zip(subjects.values(), tasks, strict=True):
            count = sum(len(readings.get(place, ())) for place in own)
            for (place, recording), estimates in zip(own.items(), graph.result(task), strict=True):
                variant = getattr(estimates, "variant", "")
                names = (
                    fitted.label,
                    chain.route.name + f" ({variant})" * bool(variant),
                    recording.subject,
                    recording.name,
                )
                rows += [
                    (*names, *row, count, place in readings) for row in _rows(recording, estimates, window_s)
                ]
        if waveforms is not None:
            results = (estimates for task in tasks for estimates in graph.result(task))
            recordings = (recording for own in subjects.values() for recording in own.values())
            _write_waveforms(zip(recordings, results, strict=True), Path(waveforms))
    return pd.DataFrame(rows, columns=_COLUMNS)


def extract(
    model: str | Path, channels: Mapping[str, Any], *, plugins: Sequence[str | Path] = ()
) -> tuple[Any, Any]:
    """What a saved model's front-end and extractor give for one recording's channels, by their names.

    It needs no pressures. A stage that abstains raises `Abstain`, and one that the model lacks is skipped.
    """
    chain, _ = _load(open_catalog(plugins), Path(model))
    signal: Any = Sensors(channels)
    if chain.frontend:
        if missing := [name for name in chain.frontend.channels if name not in channels]:
            raise InputError(f"{model} needs {' + '.join(missing)}. Give that among the channels.")
        signal = chain.frontend.process(signal)
    if chain.extractor is None:
        return signal, signal
    return signal, chain.extractor.extract(chain.extractor.prepare(signal, Facts()), Facts())


def _calibrating(graph: Graph, opened: Opened, count: int | None) -> Selection:
    """The first `count` readings of each subject, as a calibrated protocol takes them, or all."""
    readings, _ = find_readings(graph, opened) if count != 0 else ({}, {})
    if count is None:
        if len(readings) == len(opened.dataset.recordings):
            warnings.warn(
                "Every recording calibrates its subject, so no estimate says anything of accuracy. "
                "Give --calibrate N, or test on this cohort with `cuffless run STUDY --train DATASET`.",
                DataWarning,
                stacklevel=3,
            )
        return readings
    protocol, clips = Protocol("", "", "readings", count), sittings(graph.keys, opened.dataset.recordings)
    marked = (split_subject(protocol, own, clips)[0] for own in group_by_subject(opened.subjects, readings))
    return {place: found for own in marked for place, found in calibration_of(own).items()}


def _write_waveforms(results: Iterable[tuple[Recording, Estimates | Abstained]], folder: Path) -> None:
    with new_folder(folder) as draft:
        index: list[tuple[str, str, str]] = []
        for recording, estimates in results:
            if isinstance(estimates, Estimates) and (waveform := estimates.waveform) is not None:
                index.append((recording.subject, recording.name, f"{len(index) + 1:04}.csv"))
                samples = pd.DataFrame(
                    {"time_s": waveform.times_s.round(6), "estimate_mmhg": waveform.values}
                )
                samples.round({"estimate_mmhg": 2}).to_csv(draft / index[-1][2], index=False)
        if not index:
            raise InputError("The model gave no pressure waveform for any recording. Leave --waveforms out.")
        listing = csv_text(pd.DataFrame(index, columns=["subject", "recording", "file"]))
        (draft / "index.csv").write_text(listing, encoding="utf-8", newline="")


def _load(catalog: Catalog, folder: Path) -> tuple[Chain, Model]:
    description, state = models.read_model(folder)

    def stage(role: str, part: str) -> Any:
        if role not in description["stages"]:
            return None
        saved = description["stages"][role]
        if not (name := catalog.saved_stage(saved["name"], saved["plugin"])):
            raise InputError(
                f"{folder} needs the stage {saved['name']} of the plugin {saved['plugin']}. "
                "Install it, give its file with --plugin, or in Python give its chain as method=."
            )
        kind = catalog.stage(name)
        built = build(
            kind, description["preset"], {**kind.if_not_saved, **saved["parameters"]}, saved["name"]
        )
        own = state.get(part, {})
        models.restore(built, state[own] if isinstance(own, str) else own)
        return built

    try:
        estimators = {name: stage("estimator", name) for name in FITTED_FOR if name in state}
        names: list[Any] = [description["stages"].get(role, {}).get("name") for role in ROLES]
        route, extractor = Route(description["route"], *names), stage("extractor", "extractor")
        chain = Chain(route, stage("front-end", ""), extractor, next(iter(estimators.values())))
        chain = replace(chain, knows_condition=description.get("knows_condition", False))
        circumstances = Circumstances(description["seed"], "cpu")
        return chain, Model(description["method"], extractor, estimators, circumstances)
    except (KeyError, TypeError, AttributeError, StopIteration):
        raise models.damaged(folder) from None


def _rows(
    recording: Recording, estimates: Estimates | Abstained, window_s: float | None
) -> Iterator[tuple[float, str, float, str]]:
    if isinstance(estimates, Abstained):
        yield from ((recording.start_s, target, math.nan, estimates.reason) for target in TARGETS)
        return
    spans = [Reading(math.nan, math.nan, recording.start_s, recording.end_s)]
    if window_s and np.isfinite(estimates.time_s).any():
        length_s = max(0, np.nanmax(estimates.time_s) - recording.start_s)
        starts_s = recording.start_s + window_s * np.arange(length_s // window_s + 1)
        spans = [Reading(math.nan, math.nan, start_s, start_s + window_s) for start_s in starts_s.tolist()]
    for span in spans:
        for target, value in zip(TARGETS, estimates.at(span).tolist(), strict=True):
            yield span.start_s, target, round(value, 3), "no estimate here" if math.isnan(value) else ""
