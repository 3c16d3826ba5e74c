"""What the test for a pulse refuses and what it costs, with no training. docs/pulse.md has the figures.

python benchmarks/pulse_gate.py [METHOD]...     # real data is taken from $CUFFLESS_DATA
"""

import os
import sys
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from tabulate import tabulate
from timing import Result

from cuffless.checks.pulseless import KINDS, pulseless
from cuffless.dsp.filters import bandpass
from cuffless.harness.chains import build_chains, choose_chain, find_method
from cuffless.harness.data import open_dataset
from cuffless.io.radar import read_radar
from cuffless.plugin import Abstain, DataWarning
from cuffless.plugin.discovery import Catalog
from cuffless.plugin.stages import Learner, overrides
from cuffless.signals import Facts, Sensors, Waveform
from cuffless_sim.cohorts import Cohort
from cuffless_sim.people import person

SEED = 41
METHODS = ("wrist60", "mmrbp", "cptt", "shape", "resnet", "wavebp", "polypulse")
DEAR = ("cptt", "polypulse")  # seconds a recording, so they get fewer
GATE_OFF = {"needs_pulse": False, "pulse_likeness": 0.0}
EVERY = {"airbp": 1, "ppg-bp": 1, "trccbp": 1, "uwb-chest": 5}  # how many recordings to step by
AT_WRIST = ("radar_wrist", "radar_worn")
WITH_GOAL = ("sim", "airbp", "ppg-bp")
DATA = Path(os.environ.get("CUFFLESS_DATA", Path(__file__).parents[2] / "shared" / "data"))
EMPTY_ROOM = DATA / "captures" / "bgt60" / "2_reflectors20251027-150925"
KEPT, GATED, UNUSABLE = "kept", "gated", "unusable"


class Tally:
    """Outcomes by method and kind of recording."""

    def __init__(self, methods):
        catalog = Catalog()
        self.chains = {m: build_chains(catalog, find_method(catalog, m), m, "small", {}) for m in methods}
        self.alive, self.pulseless = defaultdict(list), defaultdict(list)

    def chosen(self, recording, dear=True):
        """The methods that have a route for this recording, with that route's stages."""
        for method, chains in self.chains.items():
            # Aids are for training, so a route that lacks them can still be tried.
            fitting = [c for c in chains if recording.channels.keys() >= set(c.frontend.channels)]
            if fitting and (dear or method not in DEAR):
                yield method, fitting[choose_chain(fitting, [recording]) or 0]


def outcome(chain, sensors):
    """`GATED` is what would have been kept without the test."""
    try:
        signal = chain.frontend.process(Sensors(sensors))
    except Abstain as reason:
        return GATED if "no pulse" in str(reason) else UNUSABLE
    stage = chain.extractor
    if _passes(stage, signal):
        return KEPT
    ungated = replace(stage, **{name: off for name, off in GATE_OFF.items() if hasattr(stage, name)})
    return GATED if _passes(ungated, signal) else UNUSABLE


def _passes(stage, signal):
    try:
        prepared = stage.prepare(signal, Facts())
        if not overrides(stage, Learner, "fit"):
            stage.extract(prepared, Facts())
    except Abstain:
        return False
    return True


def _sensors(chain, recording):
    return {name: recording.channels[name].load() for name in chain.frontend.channels}


def _emptied(sensors, kind, seed):
    """Any ECG stays, since a method that is gated by it is hardest to put off then."""
    return {name: own if name == "ecg" else pulseless(own, kind, seed) for name, own in sensors.items()}


def simulated(tally):
    cohort = Cohort(seed=SEED)
    for number, recording in enumerate(cohort.load().recordings):
        subject, index = divmod(number, cohort.recordings)
        sampled = index == subject % cohort.recordings  # one of each subject
        for method, chain in tally.chosen(recording, dear=sampled):
            sensors = _sensors(chain, recording)
            found = outcome(chain, sensors)
            at_wrist = chain.frontend.channels[0] in AT_WRIST
            if at_wrist and not person(recording.truth.args[0].subject).has_wrist_pulse:
                tally.pulseless[method, "the wrist without a pulse in sim"].append(found)
            else:
                tally.alive[method, "sim"].append(found)
            kinds = [KINDS[subject % 2]] if method in DEAR else KINDS * sampled
            for kind in kinds:
                tally.pulseless[method, kind].append(outcome(chain, _emptied(sensors, kind, number)))
    # The chest has no such case: with `chest_pulse=0` its radar still sees the neck's pulse.
    for recording in Cohort(seed=SEED, recordings=2, wrist_pulse=0).load().recordings:
        for method, chain in tally.chosen(recording, dear=False):
            if chain.frontend.channels[0] in AT_WRIST:
                tally.pulseless[method, "a moving wrist"].append(outcome(chain, _sensors(chain, recording)))


def band_noise(tally):
    """Noise that has passed a radar's pulse filter, which is the hardest to tell from a pulse."""
    for method, chains in tally.chains.items():
        for chain in (chain for chain in chains if chain.frontend.channels == ("ppg",)):
            for seconds, count in ((2.1, 200), (16, 50)):
                for noise in np.random.default_rng(SEED).standard_normal((count, 4000)):
                    values = bandpass(noise, 125, 0.75, 5)[1000 : 1000 + round(125 * seconds)]
                    found = outcome(chain, {"ppg": Waveform(values, 125, site="finger")})
                    tally.pulseless[method, f"band noise, {seconds} s"].append(found)


def real(tally):
    for name, step in EVERY.items():
        if not (DATA / name).exists():
            print(f"{name} skipped: it is not in {DATA}", file=sys.stderr)
            continue
        source = (DATA / name, None) if name == "uwb-chest" else (name, DATA / name)
        for recording in open_dataset(Catalog(), *source, "small", {}).dataset.recordings[::step]:
            for method, chain in tally.chosen(recording):
                tally.alive[method, name].append(outcome(chain, _sensors(chain, recording)))
    if EMPTY_ROOM.exists():
        capture = read_radar(EMPTY_ROOM)
        for method, chains in tally.chains.items():
            for chain in (chain for chain in chains if chain.frontend.channels[0].startswith("radar")):
                found = outcome(chain, {chain.frontend.channels[0]: capture})
                tally.pulseless[method, "empty room, by each radar route"].append(found)


def measure(methods=METHODS) -> list[Result]:
    tally = Tally(methods)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        for part in (real, band_noise, simulated):
            part(tally)
    results = []
    for (method, kind), found in sorted(tally.pulseless.items()):
        refused = len(found) - found.count(KEPT)
        detail = f"{refused} of {len(found)}"
        results.append(Result(f"{method}: % refused of {kind}", 100 * refused / len(found), 95, detail))
    for (method, name), found in sorted(tally.alive.items()):
        lost, goal = 100 * found.count(GATED) / len(found), 3 if name in WITH_GOAL else 100
        detail = f"{found.count(GATED)} lost and {found.count(KEPT)} kept of {len(found)}"
        results.append(Result(f"{method}: coverage lost on {name}", lost, goal, detail, at_most=True))
    return results


if __name__ == "__main__":
    rows = [(r.claim, r.value, r.holds, r.detail) for r in measure(sys.argv[1:] or METHODS)]
    print(tabulate(rows, ("claim", "measured", "holds", "from"), floatfmt=".1f"))
