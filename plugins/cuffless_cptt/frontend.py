"""From plane-wave channel data and the ECG to the carotid diameter on every pair of scan lines."""

import math
from itertools import pairwise
from typing import ClassVar

import numpy as np
from scipy import ndimage

from cuffless.dsp.ecg import r_peaks
from cuffless.plugin import Abstain, FrontEnd, InputError
from cuffless.signals import Array, Sensors, UltrasoundCapture, Waveform
from cuffless_cptt.beamforming import BLOCK_SAMPLES, Beamformer, image_depths_m
from cuffless_cptt.tracking import track
from cuffless_cptt.walls import find_walls

_DETECTION_FRAMES = 4
_TRAVEL_M = 0.5e-3  # how far a kernel may follow its wall within a beat
_LONGEST_BEAT_S = 2.0
_LEVEL_BEATS = 60
_SLOWEST_HZ = 100.0


class WallTracker(FrontEnd):
    """Delay-and-sum, wall detection at each R-peak, and wall tracking through each beat."""

    channels: ClassVar[tuple[str, ...]] = ("ultrasound", "ecg")
    optional_channels: ClassVar[tuple[str, ...]] = ("ppg",)
    gives: ClassVar[type] = Sensors

    f_number: float = 1.5
    kernel_lines: int = 2
    kernel_mm: float = 1.2
    kernel_ms: float = 10.0
    depths_mm: tuple[float, ...] = (2.0, 45.0)
    diameters_mm: tuple[float, ...] = (4.0, 11.0)
    contrast_db: float = 6.0
    workers: int = 1

    def __post_init__(self) -> None:
        for name in ("f_number", "kernel_lines", "kernel_mm", "kernel_ms", "workers"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"cptt: {name} must be above 0, not {getattr(self, name)}.")
        for name in ("depths_mm", "diameters_mm"):
            span = getattr(self, name)
            if len(span) != 2 or not 0 <= span[0] < span[1] < math.inf:
                raise InputError(f"cptt: {name} takes a lower and a higher value, not {span}.")

    def process(self, sensors: Sensors) -> Sensors:
        capture: UltrasoundCapture = sensors["ultrasound"]
        if capture.rate_hz < _SLOWEST_HZ:
            raise Abstain("the ultrasound frame rate is too low to follow the wall")
        gates = np.rint((r_peaks(sensors["ecg"]) - capture.start_s) * capture.rate_hz).astype(int)
        gates = gates[(gates >= 0) & (gates < len(capture) - _DETECTION_FRAMES)]
        if len(gates) < 2:
            raise Abstain("too few R-peaks during the ultrasound capture")
        diameter = Waveform(self._diameter_um(capture, gates), capture.rate_hz, capture.start_s, "neck", "um")
        return Sensors({"distension": diameter, **{n: sensors[n] for n in ("ecg", "ppg") if n in sensors}})

    def _diameter_um(self, capture: UltrasoundCapture, gates: Array) -> Array:
        """(frames, lines), NaN in beats where the walls were not found."""
        settings = capture.settings
        lines = len(settings.element_x_m) // self.kernel_lines
        x_m = settings.element_x_m[: lines * self.kernel_lines].reshape(lines, self.kernel_lines, 1)
        z_m = image_depths_m(settings)
        z_m = z_m[(z_m >= self.depths_mm[0] / 1e3) & (z_m <= self.depths_mm[1] / 1e3)]
        if not lines or len(z_m) < 2:
            raise Abstain("the ultrasound image is too small to hold an artery")
        whole = Beamformer(settings, x_m, z_m, self.f_number)
        diameters_m = self.diameters_mm[0] / 1e3, self.diameters_mm[1] / 1e3

        steps_um = np.full((len(capture), lines), np.nan, np.float32)
        measured_um = {}
        for gate, start, stop in _spans(gates, len(capture), round(_LONGEST_BEAT_S * capture.rate_hz)):
            power = np.abs(whole(capture.read(gate, gate + _DETECTION_FRAMES))) ** 2
            walls_m = find_walls(power.mean(axis=(1, 3)), z_m, diameters_m, self.contrast_db)
            if walls_m is not None:
                measured_um[gate] = (walls_m[1] - walls_m[0]) * 1e6
                anterior, posterior = self._wall_steps_m(capture, x_m, walls_m, start, stop)
                steps_um[start + 1 : stop + 1] = (posterior - anterior).T * 1e6
        if np.isin(gates, list(measured_um)).mean() < 0.5:
            raise Abstain("no artery found in the ultrasound image")
        return _integrated(steps_um, measured_um)

    def _wall_steps_m(
        self, capture: UltrasoundCapture, x_m: Array, walls_m: Array, start: int, stop: int
    ) -> Array:
        """Each wall's motion (2, lines, stop − start) from frame to frame. Only the walls are beamformed."""
        settings = capture.settings
        wavelength_m = settings.sound_m_per_s / settings.centre_hz
        step_m = wavelength_m / 2
        kernel = max(2, round(self.kernel_mm / 1e3 / step_m))
        depths = kernel + 2 * round(_TRAVEL_M / step_m)
        z_m = walls_m[..., None, None] + (np.arange(depths) - (depths - 1) / 2) * step_m
        focus = Beamformer(settings, x_m, z_m, self.f_number)
        # The kernel reaches into the neighbouring beats, so that the velocity has no seam at the R-peak.
        reach = int(self.kernel_ms / 1e3 * capture.rate_hz / 2)
        first, last = max(start - reach, 0), min(stop + 1 + reach, len(capture))
        size = self.workers * max(1, BLOCK_SAMPLES // (len(settings.element_x_m) * settings.samples))
        blocks = (capture.read(at, min(at + size, last)) for at in range(first, last, size))
        strips = np.concatenate([focus(block, self.workers) for block in blocks], axis=-1)
        return track(strips, step_m, wavelength_m, kernel, 2 * reach + 1)[..., start - first : stop - first]


class TrackedDistension(FrontEnd):
    """The way in for distension waveforms from another wall tracker."""

    channels: ClassVar[tuple[str, ...]] = ("distension", "ecg")
    optional_channels: ClassVar[tuple[str, ...]] = ("ppg",)
    gives: ClassVar[type] = Sensors

    def process(self, sensors: Sensors) -> Sensors:
        if sensors["distension"].rate_hz < _SLOWEST_HZ:
            raise Abstain("the distension is sampled too slowly to show the SIC")
        return Sensors({name: sensors[name] for name in ("distension", "ecg", "ppg") if name in sensors})


def _spans(gates: Array, frames: int, longest: int) -> list[tuple[int, int, int]]:
    """The frame where the walls are detected, and the first and last frame tracked from there.

    A stretch without R-peaks is cut up, which keeps memory bounded and the kernels on the walls.
    """
    edges = np.unique([0, *gates, frames - 1]).tolist()
    return [
        (min(start, frames - _DETECTION_FRAMES), start, min(start + longest, end))
        for begin, end in pairwise(edges)
        for start in range(begin, end, longest)
    ]


def _integrated(steps_um: Array, measured_um: dict[int, Array]) -> Array:
    """The diameter (frames, lines), written over the steps. Each stretch between gaps has its own level."""
    gates, measured = np.array(list(measured_um)), np.array(list(measured_um.values()))
    for line, steps in enumerate(steps_um.T):
        for (stretch,) in ndimage.find_objects(ndimage.label(np.isfinite(steps))[0]):
            inside = (gates >= stretch.start - 1) & (gates < stretch.stop - 1)
            tracked = np.append(0.0, steps[stretch].cumsum(dtype=float))
            at = gates[inside] - (stretch.start - 1)
            drift = _drift(at, tracked[at] - measured[inside, line], len(tracked)) if len(at) else np.nan
            steps[stretch] = (tracked - drift)[1:]
    return steps_um


def _drift(gates: Array, excess_um: Array, frames: int) -> Array:
    """How far tracking has strayed at each frame, from its excess over the detected diameters.

    Tracking is precise but may drift. Detection does not drift, but hops between the layers of a wall, so
    it gives only a median level for each minute or so.
    """
    blocks = np.array_split(np.array([gates, excess_um]), math.ceil(len(gates) / _LEVEL_BEATS), axis=1)
    return np.interp(np.arange(frames), *np.transpose([np.median(block, axis=1) for block in blocks]))
