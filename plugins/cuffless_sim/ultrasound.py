"""The carotid artery as the channel RF of a plane-wave probe that lies along it.

The echoes of the tissue above and below the lumen are each computed once, finely sampled. A frame reads them
at times shifted by the tissue's motion, which is the wall's at the wall and fades away from it.
"""

from dataclasses import dataclass

import numpy as np

from cuffless.signals import Array, UltrasoundCapture, UltrasoundSettings
from cuffless_sim.body import body
from cuffless_sim.circulation import circulation
from cuffless_sim.converter import Converter, blocks
from cuffless_sim.takes import Take, deviate, scatter

_CENTRE_HZ = 7.8e6
_PITCH_M = 0.3e-3
_FRACTIONAL_BANDWIDTH = 0.65  # at -6 dB, there and back
_FINE = 32  # steps per sample at which echoes are kept: 0.8 µm of depth
_COARSE = 8  # steps per sample at which they are summed
_MARGIN = 128  # samples before and after the window, from which tissue may move into it
_WALL_M = 0.6e-3  # from the intima's echo to the adventitia's
_RIGID_M = 1.5e-3  # of tissue that moves as the wall does
_FADE_M = 5e-3
_SPECKLE_PER_M2 = 40e6
_SPECKLE_COUNTS = 150.0
_REVERBERATION = 0.1  # of the speckle: still echoes that also fill the lumen
_NOISE_COUNTS = 22.0


@dataclass(frozen=True)
class Artery:
    """The lumen at end-diastole, under the middle of the probe."""

    depth_m: float
    diameter_m: float
    slope: float

    def wall_m(self, side: int) -> float:
        """The depth of the anterior (-1) or the posterior (1) intima."""
        return self.depth_m + side * self.diameter_m / 2


def artery(take: Take) -> Artery:
    blood, random = circulation(take), take.random("artery")
    feet_s = blood.arrivals_s["neck"] - blood.beats.contraction_s
    diameter_um = np.median(np.interp(feet_s[blood.recorded_beats], blood.time_s, body(take).diameter_um))
    depth_m = 14e-3 + deviate(take.subject.random("artery"), 0.3e-3) + deviate(random, 0.18e-3)
    return Artery(depth_m, 1e-6 * float(diameter_um), deviate(random, 0.02))


def ultrasound(take: Take, size: str) -> UltrasoundCapture:
    elements, samples, first_s, rate_hz = (
        (64, 1024, 0.0, 500.0) if size == "paper" else (16, 512, 10e-6, 250.0)
    )
    element_x_m = (np.arange(elements) - (elements - 1) / 2) * _PITCH_M
    settings = UltrasoundSettings(element_x_m, 4 * _CENTRE_HZ, _CENTRE_HZ, samples, first_s)
    times_s = np.arange(int(take.duration_s * rate_hz + 1e-6)) / rate_hz
    vessel, moving, random = artery(take), body(take), take.random("ultrasound")
    widening_m = 1e-6 * np.interp(times_s, moving.time_s, moving.diameter_um) - vessel.diameter_m
    # The probe rides on the neck, so little of the neck's motion is left between it and the artery.
    shift_m = 0.15e-6 * np.interp(times_s, moving.time_s, moving.bulk_um["neck"])
    anterior_share, gain = random.uniform(0.45, 0.65), scatter(random, 0.2)
    layers = tuple(
        _layer(random, settings, vessel, side, gain, shift_m + side * share * widening_m)
        for side, share in ((-1, anterior_share), (1, 1 - anterior_share))
    )
    x_m, z_m, sizes = _speckle(random, settings)
    still = _echoes(settings, x_m, z_m, gain * _REVERBERATION * sizes, 1)[_MARGIN:-_MARGIN]
    converter = Converter(random.random(len(times_s)), take.noise * _NOISE_COUNTS, (-16384, 16383))
    return UltrasoundCapture(settings, len(times_s), rate_hz, _Frames(layers, still, converter))


@dataclass(frozen=True, eq=False)
class _Layer:
    echoes: Array  # (fine steps, elements)
    rest: Array  # (samples,): the step that each sample reads while nothing moves
    reach: Array  # (samples,): the share of the wall's motion at each sample's depth
    wall: Array  # (frames,): the wall's motion away from the probe, in steps

    def frames(self, block: slice) -> Array:
        """(frames, samples, elements)."""
        steps = (self.rest - self.wall[block, None] * self.reach).astype(np.intp)
        return self.echoes.take(steps, axis=0, mode="clip")


@dataclass(frozen=True, eq=False)
class _Frames:
    layers: tuple[_Layer, ...]
    still: Array  # (samples, elements)
    converter: Converter

    def __call__(self, start: int, stop: int) -> Array:
        stop = max(start, min(stop, len(self.converter.places)))
        frames = np.empty((stop - start, *self.still.T.shape), np.float32)
        anterior, posterior = self.layers
        for block in blocks(start, stop, self.still.size):
            summed = anterior.frames(block)
            summed += posterior.frames(block)
            summed += self.still
            self.converter.digitise(summed, block.start)
            frames[block.start - start : block.stop - start] = summed.transpose(0, 2, 1)
        return frames


def _layer(
    random: np.random.Generator,
    settings: UltrasoundSettings,
    vessel: Artery,
    side: int,
    gain: float,
    wall_m: Array,
) -> _Layer:
    """One wall and the tissue behind it."""
    x_m, z_m, sizes = _speckle(random, settings)
    behind_m = side * (z_m - vessel.wall_m(side) - vessel.slope * x_m)
    # The media is dark and the adventitia bright.
    sizes *= np.select([behind_m < _WALL_M, behind_m < _WALL_M + 0.6e-3], [0.4, 2.0], 1.0)
    parts = [(x_m[behind_m > 0], z_m[behind_m > 0], sizes[behind_m > 0])]
    line_m = np.arange(x_m.min(), x_m.max(), 50e-6)
    for offset_m, brightness in ((0.0, 0.25), (_WALL_M, 0.6)):
        depth_m = vessel.wall_m(side) + side * offset_m + vessel.slope * line_m
        rough = brightness * scatter(random, 0.2) * (1 + 0.4 * random.standard_normal(len(line_m)))
        parts.append((line_m, depth_m, _SPECKLE_COUNTS * rough))
    x_m, z_m, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))

    sample = np.arange(settings.samples)
    metres_per_sample = settings.sound_m_per_s / (2 * settings.sample_rate_hz)
    depth_m = (sample + settings.first_sample_s * settings.sample_rate_hz) * metres_per_sample
    beyond_m = np.maximum(side * (depth_m - vessel.wall_m(side)) - _RIGID_M, 0)
    # Each sample rounds to a step at its own threshold, so that rounding averages out over depth.
    rest = (sample + _MARGIN) * _FINE + random.random(settings.samples)
    return _Layer(
        _echoes(settings, x_m, z_m, gain * sizes, _FINE),
        rest.astype(np.float32),
        np.exp(-beyond_m / _FADE_M).astype(np.float32),
        (wall_m / metres_per_sample * _FINE).astype(np.float32),
    )


def _speckle(random: np.random.Generator, settings: UltrasoundSettings) -> tuple[Array, Array, Array]:
    """Scatterers under the probe and a little to each side: x and z in metres, and their strengths."""
    half_width_m = settings.element_x_m[-1] + 2e-3
    window_s = (
        settings.first_sample_s
        + np.array([-_MARGIN / 2, settings.samples + _MARGIN / 2]) / settings.sample_rate_hz
    )
    near_m, far_m = np.maximum(window_s * settings.sound_m_per_s / 2, 1e-3)
    count = int(_SPECKLE_PER_M2 * 2 * half_width_m * (far_m - near_m))
    x_m, z_m = random.uniform(-half_width_m, half_width_m, count), random.uniform(near_m, far_m, count)
    return x_m, z_m, 0.7 * _SPECKLE_COUNTS * random.standard_normal(count)


def _echoes(settings: UltrasoundSettings, x_m: Array, z_m: Array, sizes: Array, steps: int) -> Array:
    """(steps per sample × samples with margins, elements) of RF, with depth gain already applied."""
    length = settings.samples + 2 * _MARGIN
    frequency_hz = np.fft.rfftfreq(length, 1 / settings.sample_rate_hz)
    sigma_hz = _FRACTIONAL_BANDWIDTH * _CENTRE_HZ / 2.355
    pulse = np.exp(-0.5 * ((frequency_hz - _CENTRE_HZ) / sigma_hz) ** 2)
    pulse /= np.fft.irfft(pulse)[0]
    echoes = np.empty((length * steps, len(settings.element_x_m)), np.float32)
    for element, element_m in enumerate(settings.element_x_m):
        back_m = np.hypot(x_m - element_m, z_m)
        # An element 0.9 pitches wide hears little from the side.
        sine = (x_m - element_m) / back_m
        heard = sizes * z_m / back_m * np.sinc(0.9 * _PITCH_M * sine * _CENTRE_HZ / settings.sound_m_per_s)
        delay_s = (z_m + back_m) / settings.sound_m_per_s - settings.first_sample_s
        whole, part = np.divmod((delay_s * settings.sample_rate_hz + _MARGIN) * _COARSE, 1)
        places, weights = (
            np.concatenate([whole, whole + 1]),
            np.concatenate([heard * (1 - part), heard * part]),
        )
        spikes = np.bincount(places.astype(int), weights, length * _COARSE)[: length * _COARSE]
        echoes[:, element] = steps * np.fft.irfft(np.fft.rfft(spikes)[: len(pulse)] * pulse, length * steps)
    return echoes
