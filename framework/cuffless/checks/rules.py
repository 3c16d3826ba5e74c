"""The named checks. Each returns what is wrong, or "" if nothing is."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cuffless.checks.pulseless import KINDS
from cuffless.checks.spoiling import FAULTS
from cuffless.checks.trial import Failed, Trial, has_estimate
from cuffless.checks.watching import CHANGED, same
from cuffless.harness.mixing import MIXES, close
from cuffless.harness.shared_state import SHARED
from cuffless.harness.stage_tasks import Predicted
from cuffless.plugin import Estimator
from cuffless.plugin.stages import overrides
from cuffless.signals import CHANNELS, Array, Beats

HEAVY = ("torch", "jax", "sklearn", "tensorflow")
FOLDS_APART = "folds-apart"


class Blocked(Exception):
    """The check tells nothing until the one named passes."""


@dataclass(frozen=True)
class Rule:
    test: Callable[[Trial], str]
    fix: str


def _types(trial: Trial) -> str:
    try:
        results = [result for protocol in trial.predictions for own in protocol for result in own]
    except Failed as failure:
        if SHARED in str(failure):
            raise Blocked(FOLDS_APART) from None
        raise
    if not any(map(has_estimate, results)):
        reasons = sorted({result.reason for result in results})
        return f"there is no estimate for any good recording ({'; '.join(reasons)})"
    return ""


def _repeatable(trial: Trial) -> str:
    if not same(trial.estimates(anew=True), trial.estimates()):
        return "the front-end, `prepare` or `predict` gives another result on a second call"
    if not same(trial.predictions_again, trial.predictions):
        return "a second fit with the same seed gives other estimates"
    return ""


def _inputs_unchanged(trial: Trial) -> str:
    return "; ".join(sorted(note for note in trial.warnings() if note.endswith(CHANGED)))


def _independent(trial: Trial) -> str:
    if same(trial.estimates(after_another=True), trial.estimates()):
        return ""
    return "a subject's estimates change once another test subject has been seen"


def _folds_apart(trial: Trial) -> str:
    try:
        alone = _pressures(trial.predictions[0])
    except Failed as failure:
        if SHARED in str(failure):
            raise
        raise Blocked("types") from None
    kept = [note.partition(SHARED)[0] + SHARED for note in trial.warnings() if SHARED in note]
    if kept and trial.mixes_unless_undone():
        return f"{'; '.join(kept)}, and the estimates depend on what other folds put there"
    if _types(trial):
        raise Blocked("types")
    among = _pressures(trial.predictions_among_folds(altered=True))
    if mixing := [note.partition(MIXES)[0] + MIXES for note in trial.warnings() if MIXES in note]:
        return mixing[0]
    if close(among, alone):
        return ""
    if not same(trial.predictions_again, trial.predictions):
        raise Blocked("repeatable")
    # Training can magnify the rounding of another batch size, so there only the pressures may differ.
    batched = overrides(trial.chain.estimator, Estimator, "fit_together")
    if batched and close(among, _pressures(trial.predictions_among_folds(altered=False))):
        return ""
    return "a held-out subject's estimates change when other folds learn from its pressures"


def _pressures(subjects: Sequence[Sequence[Predicted]]) -> Array:
    return np.concatenate([result.pressures for own in subjects for result in own])


def _saved_state(trial: Trial) -> str:
    if same(trial.estimates(saved=True), trial.estimates()):
        return ""
    return "after saving and loading, the estimates differ"


def _bad_signals(trial: Trial) -> str:
    for fault in FAULTS if trial.chain.frontend else ():
        try:
            if any(map(has_estimate, trial.estimates_of_spoiled(fault))):
                return f"a {fault} signal gets an estimate"
        except Failed as failure:
            return f"a {fault} signal fails in {failure}"
    return ""


def _needs_pulse(trial: Trial) -> str:
    # Whoever made a table of beats has judged the signal, and a route without a sensor has none to judge.
    channels = trial.chain.frontend.channels if trial.chain.frontend else ()
    for kind in (
        KINDS if channels and all(CHANNELS.get(name, Beats) is not Beats for name in channels) else ()
    ):
        try:
            if any(map(has_estimate, trial.estimates_without_pulse(kind))):
                return f"{kind} without a pulse gets an estimate"
        except Failed as failure:
            return f"{kind} without a pulse fails in {failure}"
    return ""


RULES = {
    "types": Rule(
        _types, "Return the type in `gives` (Estimates from `predict`), or declare what you return."
    ),
    "repeatable": Rule(_repeatable, "Draw every random number from np.random.default_rng(context.seed)."),
    "inputs-unchanged": Rule(_inputs_unchanged, "Work on a copy: `x = x - m`, not `x -= m`."),
    "independent": Rule(
        _independent, "Learn only in `fit` and `calibrate`; `extract` and `predict` keep nothing."
    ),
    "saved-state": Rule(
        _saved_state, "Keep all that is learned in attributes that end in an underscore, as arrays."
    ),
    "bad-signals": Rule(_bad_signals, "Test for too few, constant or non-finite samples, and raise Abstain."),
    "needs-pulse": Rule(
        _needs_pulse, "Call cuffless.dsp.presence.require_pulse on the waveform, before any narrow filter."
    ),
    FOLDS_APART: Rule(
        _folds_apart,
        "Learn from a fold's own examples alone, and keep it on `self`, not in a class or module.",
    ),
}
LIGHT_IMPORT = "light-import"
LIGHT_IMPORT_FIX = 'Import it inside the method that uses it, or register the stage as "module:Class".'

_REGISTER = """
import sys
from cuffless.plugin.discovery import Catalog
Catalog(sys.argv[3:], only=sys.argv[2])
print("\\n" + " ".join(name for name in sys.argv[1].split() if name in sys.modules))
"""


def heavy_imports(plugin: str, files: Sequence[Path]) -> str:
    """Registers the plugin alone, in a new process."""
    words = [sys.executable, "-c", _REGISTER, " ".join(HEAVY), plugin, *map(str, files)]
    done = subprocess.run(words, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        return f"registering in a new process fails: {done.stderr.strip().splitlines()[-1:]}"
    heavy = done.stdout.splitlines()[-1].split()
    return f"registering imports {', '.join(heavy)}, which slows every command" if heavy else ""
