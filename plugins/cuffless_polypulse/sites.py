"""The four body sites, and what the front-end finds at them."""

from collections.abc import Mapping
from dataclasses import dataclass

from cuffless.signals import Array

SITES = ("heart", "neck", "head", "wrist")


@dataclass(frozen=True, eq=False)
class Patch:
    """The range-angle bins around one site's best bin.

    `magnitude` and unwrapped `phase_rad` are (time, bins). The best bin lies at `range_m` and
    `azimuth_deg`, and `periodicity` is the height of its autocorrelation's peak.
    """

    magnitude: Array
    phase_rad: Array
    range_m: float
    azimuth_deg: float
    periodicity: float


@dataclass(frozen=True, eq=False)
class Patches:
    """A patch for each site that could be searched, all on one clock."""

    sites: Mapping[str, Patch]
    rate_hz: float
    start_s: float = 0.0
