"""Each subject's series of conditions, and what each does to the circulation."""

from dataclasses import dataclass

import numpy as np

from cuffless.signals import Array
from cuffless_sim.people import person
from cuffless_sim.takes import Subject, Take, deviate, scatter

_OPENING = (("rest", 0.0, 0.0), ("recovery", 0.35, 0.65), ("recovery", 0.85, 1.25))
_LATER = (
    ("paced-breathing", 0.7, 1.3),
    ("hand-grip", 0.7, 1.3),
    ("recovery", 0.3, 0.8),
    ("recovery", 0.7, 1.25),
    ("rest", 0.0, 0.0),
)
_RECORDINGS_PER_DAY = 6
_RECOVERY_S = 150.0
_PACED_PER_MIN = 7.5


@dataclass(frozen=True)
class _Response:
    """The change at full strength: relative, except for tone and the contraction time."""

    heart: float = 0.0
    stroke: float = 0.0
    resistance: float = 0.0
    breathing: float = 0.0
    tone: float = 0.0
    contraction_s: float = 0.0


_RESPONSES = {
    "rest": _Response(),
    "recovery": _Response(0.28, 0.09, -0.235, 0.35, -0.5, -0.007),
    "hand-grip": _Response(0.10, -0.02, 0.08, 0.1, 0.8, 0.003),
    "paced-breathing": _Response(-0.02, 0.0, -0.02, 0.0, -0.2, 0.0),
}


@dataclass(frozen=True, eq=False)
class State:
    """What drives the heart and the vessels in one recording. Arrays are (time,)."""

    heart_per_min: Array
    stroke_ml: Array
    resistance_mmhg_s_per_ml: Array
    contraction_s: Array
    tone: float  # of the small arteries, in standard deviations; it narrows them at any pressure
    breathing_per_min: float
    breathing_depth: float  # 1 at rest
    central_factor: float  # on wave speed, from smooth muscle and posture, not from pressure
    arm_factor: float


def condition(subject: Subject, index: int) -> tuple[str, float]:
    """The name and the strength of a subject's recording."""
    if index < len(_OPENING):
        name, low, high = _OPENING[index]
    else:
        turn, place = divmod(index - len(_OPENING), len(_LATER))
        name, low, high = _LATER[subject.random("order", turn + 1).permutation(len(_LATER))[place]]
    return name, subject.random("strength", index + 1).uniform(low, high)


def day(subject: Subject, index: int) -> int:
    """From 0. The first day holds five to seven recordings."""
    first_day = _RECORDINGS_PER_DAY + int(subject.random("days").integers(-1, 2))
    return max(0, (index - first_day) // _RECORDINGS_PER_DAY + 1)


def state(take: Take, time_s: Array) -> State:
    usual = person(take.subject)
    name, strength = condition(take.subject, take.index)
    response = _RESPONSES[name]
    effort = (
        strength * np.exp(-time_s / _RECOVERY_S) if name == "recovery" else np.full(len(time_s), strength)
    )
    today = take.subject.random("day", day(take.subject, take.index) + 1)
    now = take.random("state")

    def chance(daily: float, momentary: float) -> float:
        return scatter(today, daily) * scatter(now, momentary)

    heart = np.exp(response.heart * effort) * chance(0.045, 0.06)
    stroke = np.exp(response.stroke * effort) * chance(0.03, 0.05)
    # The baroreflex sets resistance so that chance changes of cardiac output leave pressure alone.
    rise = (response.heart + response.stroke + response.resistance) * effort * usual.reactivity
    mean_mmhg = usual.mean_mmhg * np.exp(rise) * chance(0.03, 0.03)
    flow_ml_per_s = usual.heart_per_min * heart * usual.stroke_ml * stroke / 60
    tone = response.tone * strength + deviate(today, 0.5) + deviate(now, 0.7)
    paced = name == "paced-breathing"
    breathing = float(np.exp(response.breathing * strength))
    return State(
        heart_per_min=usual.heart_per_min * heart,
        stroke_ml=usual.stroke_ml * stroke,
        resistance_mmhg_s_per_ml=mean_mmhg / flow_ml_per_s,
        contraction_s=(usual.contraction_s + response.contraction_s * effort) * chance(0.04, 0.09),
        tone=tone,
        breathing_per_min=_PACED_PER_MIN
        if paced
        else usual.breathing_per_min * breathing * scatter(now, 0.08),
        breathing_depth=1.7 if paced else breathing,
        central_factor=chance(0.022, 0.037),
        arm_factor=chance(0.022, 0.035) * float(np.exp(0.015 * tone)),
    )
