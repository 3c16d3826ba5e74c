"""Path lengths, and the wave velocities that follow from them (Eq. 1 and 4 to 11)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cuffless.signals import Array, Facts

HALF_EMD_MS = 20.0  # the part of the electromechanical delay that follows the R-peak

_TYPICAL_HEIGHT_CM = 175.0
_BLOOD_KG_PER_M3 = 1060.0
_PA_PER_MMHG = 133.322


@dataclass(frozen=True)
class Pathway:
    """From the heart to a measuring site. `factor` turns the tape's length into the artery's."""

    fact: str
    typical_cm: float
    factor: float

    def length_cm(self, facts: Facts) -> tuple[float, str]:
        """The length along the skin, and how it was come by if it was not measured."""
        if getattr(facts, self.fact) > 0:
            return getattr(facts, self.fact), ""
        if facts.height_cm > 0:
            return self.typical_cm * facts.height_cm / _TYPICAL_HEIGHT_CM, "path from height"
        return self.typical_cm, "typical path"

    def velocity_m_per_s(self, length_cm: Any, interval_ms: Array) -> Array:
        """Eq. 5, 9 and 11, for intervals that already lack the electromechanical delay."""
        return 10 * self.factor * length_cm / np.where(interval_ms > 0, interval_ms, np.nan)


NECK = Pathway("neck_path_cm", 9.5, 2.5)
ARM = Pathway("arm_path_cm", 87.4, 1.0)


@dataclass(frozen=True)
class Predictor:
    """One column of Table II. A velocity has the pathway and the interval that it is made from."""

    label: str
    feature: str
    pathway: Pathway | None = None
    interval: str = ""


PREDICTORS = {
    "ppat": Predictor("pPAT", "ppat_ms"),
    "ppwv_pat": Predictor("pPWV from pPAT", "ppwv_pat_m_per_s", ARM, "ppat_ms"),
    "cpat": Predictor("cPAT", "cpat_ms"),
    "cpwv_pat": Predictor("cPWV from cPAT", "cpwv_pat_m_per_s", NECK, "cpat_ms"),
    "cptt": Predictor("cPTT", "cptt_ms"),
    "cpwv_ptt": Predictor("cPWV from cPTT", "cpwv_ptt_m_per_s", NECK, "cptt_ms"),
}


def bramwell_hill_m_per_s(diameter: Array, distension: Array, pulse_pressure_mmhg: Array) -> Array:
    """Eq. 1, from the diastolic diameter and its rise in one unit. It needs the reference pressure."""
    area_rise = (1 + distension / diameter) ** 2 - 1
    valid = (area_rise > 0) & (pulse_pressure_mmhg > 0)
    return np.sqrt(pulse_pressure_mmhg * _PA_PER_MMHG / _BLOOD_KG_PER_M3 / np.where(valid, area_rise, np.nan))
