import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cuffless.dsp.ranging import range_chunks, range_transform
from cuffless.signals import RadarCapture, RadarSettings

LIGHT = 299_792_458.0


def settings(samples=32, channels=2, is_complex=True):
    return RadarSettings(77e9, 4e9 * 4e6 / samples, 4e6, samples, is_complex, np.zeros((channels, 2)))


class SmallChunks(RadarCapture):
    """Chunks that end anywhere, as those of a wide capture do."""

    def chunks(self, size=None):
        return super().chunks(7)


def tone(times_s, slow, kind=RadarCapture, channels=2):
    """A unit echo in bin 5, multiplied by slow(t)."""
    chirp = np.tile(np.exp(2j * np.pi * 5 * np.arange(32) / 32), (channels, 1))

    def read(start, stop):
        return (slow(times_s[start:stop])[:, None, None] * chirp).astype(np.complex64)

    return kind(settings(channels=channels), times_s, read)


def spinning(hz):
    return lambda t: np.exp(2j * np.pi * hz * t)


def bursts(frames, frame_s, sweeps, sweep_s):
    return (np.arange(frames)[:, None] * frame_s + np.arange(sweeps) * sweep_s).ravel()


@pytest.mark.parametrize("is_complex", [True, False])
@pytest.mark.parametrize("bins", [[3, 9, 1], range(60), [2.5, 7.25]])
def test_bins_are_those_of_a_padded_windowed_fft(is_complex, bins):
    noise = np.random.default_rng(0).normal(size=(2, 9, 2, 128))
    data = (noise[0] + 1j * noise[1]).astype("c8") if is_complex else (noise[0] + 2000).astype("f4")
    capture = RadarCapture(settings(128, 2, is_complex), np.arange(9.0), lambda a, b: data[a:b])
    window = np.hanning(129)[:-1]
    centred = data if is_complex else data - data.mean(axis=-1, keepdims=True)
    expected = np.fft.fft(centred * window / window.sum(), 512)[..., (4 * np.array(bins)).astype(int)]
    found = np.concatenate(list(range_chunks(capture, bins)))
    assert found.dtype == np.complex64
    np.testing.assert_allclose(found, expected.transpose(0, 2, 1), atol=1e-3)


def test_phase_rises_by_4_pi_per_wavelength_of_range():
    radar = settings(64, 1)
    ranges_m = 0.5 + np.linspace(0, 3e-3, 50)
    frequencies = radar.start_hz + radar.slope_hz_per_s * np.arange(64) / radar.sample_rate_hz
    data = np.exp(4j * np.pi * ranges_m[:, None, None] * frequencies / LIGHT).astype("c8")
    baseband = range_transform(
        RadarCapture(radar, np.arange(50) / 100, lambda a, b: data[a:b], "chest"), [13]
    )
    phase = np.unwrap(np.angle(baseband.values[:, 0, 0]))
    assert (phase[-1] - phase[0]) * baseband.wavelength_m / (4 * np.pi) == pytest.approx(3e-3, rel=1e-3)
    assert (baseband.rate_hz, baseband.site) == (100, "chest")
    assert baseband.ranges_m == pytest.approx([13 * LIGHT / 8e9])


@given(
    frame=st.sampled_from([(0.01, 1, 0.0), (0.02, 2, 1e-4), (0.025, 16, 5e-4), (0.1, 45, 2e-3)]),
    rate_hz=st.sampled_from([None, 25.0, 33.3, 100.0, 250.0]),
    kind=st.sampled_from([RadarCapture, SmallChunks]),
)
def test_any_clock_gives_the_signal_at_the_stated_times(frame, rate_hz, kind):
    times_s = 3 + bursts(round(2 / frame[0]), *frame)
    baseband = range_transform(tone(times_s, spinning(1.5), kind), [5], rate_hz)
    assert baseband.duration_s == pytest.approx(2, abs=0.05)
    inner = baseband.between(3.3, 4.7)
    np.testing.assert_allclose(inner.values[:, 0, 1], spinning(1.5)(inner.times_s), atol=0.01)


def test_short_bursts_give_one_sample_per_frame_at_their_middle():
    baseband = range_transform(tone(bursts(20, 0.05, 11, 1e-3), spinning(0)), [5])
    assert (len(baseband.values), baseband.rate_hz, baseband.start_s) == pytest.approx((20, 20, 0.005))


@pytest.mark.parametrize("hz", [61, 130, 240])
def test_a_lower_rate_does_not_alias(hz):
    baseband = range_transform(tone(np.arange(1000) / 500, spinning(hz)), [5], 100)
    assert np.abs(baseband.values[10:-10]).max() < 10 ** (-50 / 20)


@pytest.mark.parametrize("rate_hz", [None, 50])
@pytest.mark.parametrize("sweeps", [1, 4])
@pytest.mark.parametrize("missing", [True, False])
def test_lost_and_missing_sweeps_are_nan_and_later_ones_keep_their_time(missing, sweeps, rate_hz):
    times_s = bursts(300, 0.01, sweeps, 1e-4)

    def lost(t):
        return (t > 0.995) & (t < 1.495)

    def slow(t):
        return np.where(lost(t), np.nan, spinning(1)(t))

    baseband = range_transform(tone(times_s[~(lost(times_s) & missing)], slow, SmallChunks), [5], rate_hz)
    assert np.isnan(baseband.between(1.0, 1.49).values).all()
    for part in baseband.between(0.2, 0.85), baseband.between(1.65, 2.8):
        np.testing.assert_allclose(part.values[:, 0, 0], spinning(1)(part.times_s), atol=0.01)


def test_a_burst_survives_one_lost_chirp():
    times_s = bursts(10, 0.05, 8, 1e-4)
    baseband = range_transform(tone(times_s, lambda t: np.where(t == times_s[20], np.nan, 1)), [5])
    np.testing.assert_allclose(baseband.values, 1, atol=1e-5)


@pytest.mark.parametrize("sweeps", [0, 1, 2, 3])
def test_very_short_captures(sweeps):
    baseband = range_transform(tone(np.arange(sweeps) / 100, spinning(0)), [5], 100)
    assert baseband.values.shape == (sweeps, 1, 2)


def test_bins_beyond_the_usable_ones_are_refused():
    with pytest.raises(ValueError, match="from 0 to 31"):
        range_chunks(tone(np.arange(3.0), spinning(0)), [32])


def test_memory_does_not_grow_with_the_capture():
    peaks = []
    for sweeps in (600, 3000):
        tracemalloc.start()
        baseband = range_transform(tone(np.arange(sweeps) / 500, spinning(1), channels=192), range(8), 50)
        peaks.append(tracemalloc.get_traced_memory()[1] - baseband.values.nbytes)
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]
