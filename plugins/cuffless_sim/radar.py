"""A scene as the ADC samples of an FMCW radar."""

from dataclasses import dataclass

import numpy as np

from cuffless.signals import Array, RadarCapture, RadarSettings
from cuffless_sim import rigs, scenes
from cuffless_sim.body import body
from cuffless_sim.converter import Converter, blocks
from cuffless_sim.neighbours import STRIDE_M, motion_um
from cuffless_sim.placement import Placement
from cuffless_sim.scatterers import Point
from cuffless_sim.takes import Take
from cuffless_sim.waves import wander

RADARS = {
    "radar_upper_body": (rigs.upper_body, scenes.upper_body),
    "radar_chest": (rigs.chest, scenes.chest),
    "radar_wrist": (rigs.wrist, scenes.wrist),
    "radar_worn": (rigs.worn, scenes.worn),
}
_MID_SCALE = 1900  # where the worn radar's 12-bit converter rests
_MISMATCH = 0.04  # between channels after calibration, in relative gain and in radians
_JITTER_UM = 0.3  # the oscillator's phase noise per sweep, as a displacement
_DRIFT_UM = 2.0


def radar(take: Take, channel: str, size: str, placement: Placement, rate_hz: float | None) -> RadarCapture:
    make_rig, make_scene = RADARS[channel]
    rig, scene = make_rig(size == "paper"), make_scene(take, placement)
    settings, times_s = rig.settings, rig.at(rate_hz).times_s(take.duration_s)
    random = take.random(channel)
    # The receiver's filter removes whatever lies beyond the last range bin.
    points = [point for point in scene.points if _farthest_m(point) < settings.ranges_m[-1]]
    frequency_hz = settings.start_hz + np.arange(settings.samples) * settings.bandwidth_hz / settings.samples
    rad_per_m = 4 * np.pi * frequency_hz / rigs.LIGHT_M_PER_S
    rest_rad = np.array([point.range_m * rad_per_m + point.phase_rad for point in points])
    offset = 40 * _complex_normal(random, (settings.channels, 1)) + (0 if settings.is_complex else _MID_SCALE)
    # At the rig's own rate: a sweep is no cleaner for there being fewer of them.
    samples_per_s = settings.channels * settings.samples * rig.sweeps / rig.frame_s
    echoes = _Echoes(
        steering=_steering(random, settings, points).astype(np.complex64),
        rest_rad=(rest_rad % (2 * np.pi)).astype(np.float32),
        rad_per_um=(1e-6 * rad_per_m).astype(np.float32),
        retreat_um=_retreat_um(random, take, points, times_s),
        offset=offset.astype(np.complex64),
        is_complex=settings.is_complex,
        converter=Converter(
            take.random(f"{channel} noise").random(len(times_s)),
            take.noise * scene.floor_counts * np.sqrt(samples_per_s),
            (-32768, 32767) if settings.is_complex else (0, 4095),
        ),
    )
    return RadarCapture(settings, times_s, echoes, rig.site)


@dataclass(frozen=True, eq=False)
class _Echoes:
    """A sweep is the product of (channels, points) and (points, samples)."""

    steering: Array
    rest_rad: Array  # (points, samples)
    rad_per_um: Array  # (samples,)
    retreat_um: Array  # (sweeps, points)
    offset: Array  # (channels, 1)
    is_complex: bool
    converter: Converter

    def __call__(self, start: int, stop: int) -> Array:
        stop = max(start, min(stop, len(self.retreat_um)))
        (channels, points), samples = self.steering.shape, len(self.rad_per_um)
        sweeps = np.empty((stop - start, channels, samples), np.complex64 if self.is_complex else np.float32)
        offset = self.offset.repeat(samples, axis=1)  # broadcasting is slower
        for block in blocks(start, stop, 2 * max(channels, points) * samples):
            phase = self.retreat_um[block, :, None] * self.rad_per_um + self.rest_rad
            tones = np.empty(phase.shape, np.complex64)
            tones.real, tones.imag = np.cos(phase), np.sin(phase)
            rows = sweeps[block.start - start : block.stop - start]
            if self.is_complex:
                np.matmul(self.steering, tones, out=rows)
                rows += offset
            else:
                np.add((self.steering @ tones).real, offset.real, out=rows)
            self.converter.digitise(rows.view(np.float32), block.start)
        return sweeps


def _steering(random: np.random.Generator, settings: RadarSettings, points: list[Point]) -> Array:
    """(channels, points): each point's amplitude and phase at each antenna."""
    sines = np.sin(np.radians([point.azimuth_deg for point in points]))
    phase = 2 * np.pi * np.outer(settings.positions_m[:, 0], sines) / settings.wavelength_m
    mismatch = 1 + _MISMATCH * _complex_normal(random, (settings.channels, 1))
    arriving = np.exp(1j * phase)
    for column, point in enumerate(points):
        if point.antennas:
            arriving[:, column] = point.antennas
    return mismatch * arriving * [point.counts for point in points]


def _farthest_m(point: Point) -> float:
    return point.range_m + STRIDE_M * any(move.source == "walker" for move in point.moves)


def _retreat_um(random: np.random.Generator, take: Take, points: list[Point], times_s: Array) -> Array:
    """(sweeps, points): how far each point seems to be behind its place of rest."""
    clock_s = body(take).time_s
    drift = _DRIFT_UM * np.interp(times_s, clock_s, wander(random, len(clock_s), 0.03, 5.0, fall=1.0))
    oscillator = take.noise * (drift + _JITTER_UM * random.standard_normal(len(times_s)))
    sources = {name: motion_um(take, name) for name in {move.source for one in points for move in one.moves}}
    retreat_um = np.empty((len(times_s), len(points)), np.float32)
    for column, point in enumerate(points):
        retreat_um[:, column] = oscillator - sum(
            gain * np.interp(times_s - lag_s, clock_s, sources[source]) for source, gain, lag_s in point.moves
        )
    return retreat_um


def _complex_normal(random: np.random.Generator, shape: tuple[int, int]) -> Array:
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)
