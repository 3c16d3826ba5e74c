"""Arterial pulse motion extraction (section II-B), from raw samples or from baseband."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from cuffless.dsp.demodulation import displacement_um, unwrapped_phase
from cuffless.dsp.filters import bandpass, resample
from cuffless.dsp.pulses import upright
from cuffless.dsp.ranging import range_transform
from cuffless.plugin import Abstain, FrontEnd
from cuffless.signals import Array, Baseband, RadarCapture, Sensors
from cuffless_mmrbp.parameters import require
from cuffless_mmrbp.search import SkinMotion, candidates, most_periodic, periodicity

_RATE_HZ = 100.0  # the paper's frame rate; faster radars are brought down to it
_SLOWEST_HZ = 8.0
_SHORTEST_S = 2.0
_TOP_HZ = 15.0
_NOISE_BINS = 5  # beyond the searched ranges, for the CFAR window


class _BinSearch(FrontEnd):
    """The motion of the most periodic reflector. The second derivative is left to the translation filter."""

    site: ClassVar[str] = "wrist"
    paper: ClassVar[Mapping[str, Any]] = {"tie": 0.0}

    selection: Literal["periodic", "strongest"] = "periodic"
    range_m: tuple[float, float] = (0.05, 0.6)
    cfar_db: float = 6.0
    drift_hz: float = 0.5
    tie: float = 0.05

    def __post_init__(self) -> None:
        ordered = len(self.range_m) == 2 and 0 <= self.range_m[0] < self.range_m[1]
        rules = {
            "range_m": (ordered, "the nearest range, then the farthest"),
            "cfar_db": (0 <= self.cfar_db <= 100, "from 0 to 100"),
            "drift_hz": (0 < self.drift_hz <= 3, "above 0 and at most 3"),
            "tie": (0 <= self.tie <= 1, "from 0 to 1"),
        }
        require(self, rules)

    def process(self, sensors: Sensors) -> SkinMotion:
        source = sensors[self.channels[0]]
        if not source.duration_s >= _SHORTEST_S:
            raise Abstain("the recording is too short")
        if source.rate_hz < _SLOWEST_HZ:
            raise Abstain("the frame rate is too low to follow a pulse")
        baseband = self._baseband(source)
        if not np.isfinite(baseband.values).all(axis=(1, 2)).any():
            raise Abstain("no usable radar samples")
        searched = np.ones(baseband.values.shape[1], dtype=bool)
        if baseband.ranges_m is not None:
            searched = self._within_range(baseband.ranges_m)
        returns, cells = candidates(baseband, searched, self.cfar_db)
        peaks = periodicity(returns, baseband.rate_hz, self.drift_hz)
        if not peaks.any():
            raise Abstain("no reflector moves with a pulse")
        best = 0
        if self.selection == "periodic":
            best = most_periodic(returns, peaks, baseband.rate_hz, self.drift_hz, self.tie)

        metric = baseband.carrier_hz > 0
        echo = returns[:, best]
        motion = displacement_um(echo, baseband.carrier_hz) if metric else unwrapped_phase(echo)
        toward_radar = SkinMotion(
            -bandpass(motion, baseband.rate_hz, self.drift_hz, _TOP_HZ, order=2),
            baseband.rate_hz,
            baseband.start_s,
            site=self.site,
            unit="um" if metric else "rad",
            chosen=cells[best],
            strongest=cells[0],
            periodicity=float(peaks[best]),
        )
        # A static reflector in the same cell can turn the phase either way.
        return replace(toward_radar, values=upright(toward_radar).values)

    def _baseband(self, source: RadarCapture | Baseband) -> Baseband:
        rate_hz = min(source.rate_hz, _RATE_HZ)
        if isinstance(source, Baseband):
            return replace(source, values=resample(source.values, source.rate_hz, rate_hz), rate_hz=rate_hz)
        inside = self._within_range(source.settings.ranges_m)
        first, last = np.flatnonzero(inside)[[0, -1]]
        bins = np.arange(max(0, first - _NOISE_BINS), min(len(inside), last + _NOISE_BINS + 1))
        return range_transform(source, bins, rate_hz)

    def _within_range(self, ranges_m: Array) -> Array:
        inside = (ranges_m >= self.range_m[0]) & (ranges_m <= self.range_m[1])
        if not inside.any():
            raise Abstain("no range bin lies within range_m")
        return inside


class WristRadar(_BinSearch):
    """Skin motion over the radial artery, from a radar above the wrist."""

    channels = ("radar_wrist",)


class ChestRadar(_BinSearch):
    """The most periodic chest motion, from raw samples."""

    channels = ("radar_chest",)
    site = "chest"

    range_m: tuple[float, float] = (0.2, 2.0)
    drift_hz: float = 0.9


class ChestBaseband(ChestRadar):
    """The most periodic chest motion, from range bins."""

    channels = ("baseband",)
