"""Writes raw radar files word by word from the vendors' descriptions. It shares no code with the readers."""

import json
import struct
from dataclasses import dataclass

import numpy as np
from scipy.io import savemat

LIGHT = 299_792_458.0
CHIPS = ("master", "slave1", "slave2", "slave3")


@dataclass
class Setup:
    """`tx` has the transmitter mask of each chirp in a loop; a cascade's masks have 3 bits per chip."""

    samples: int = 64
    rx: int = 0b1111
    tx: tuple = (1,)
    loops: int = 1
    frames: int = 12
    period_ms: float = 20.0
    lanes: int = 2
    is_complex: bool = True
    q_first: bool = False
    bits: int = 16
    chips: int = 1
    start_ghz: float = 77.0
    slope: float = 60.0
    ksps: int = 2000
    idle_us: float = 10.0
    adc_start_us: float = 5.0
    ramp_us: float = 60.0

    @property
    def receivers(self):
        return self.rx.bit_count() * self.chips

    @property
    def bin_m(self):
        return LIGHT * self.ksps * 1e3 / (2 * self.slope * 1e12 * self.samples)

    @property
    def times_s(self):
        loop_s = len(self.tx) * (self.idle_us + self.ramp_us) / 1e6
        return np.array(
            [f * self.period_ms / 1e3 + n * loop_s for f in range(self.frames) for n in range(self.loops)]
        )


def scene(setup, echoes=None, noise=3.0, seed=0):
    """(sweeps, channels, samples) whole counts. An echo is (amplitude, range in m or a function of time)."""
    rng = np.random.default_rng(seed)
    if echoes is None:
        echoes = [(400, 2.2 * setup.bin_m), (300, lambda t: 5.4 * setup.bin_m + 2e-4 * np.sin(20 * t))]
    hz = setup.start_ghz * 1e9 + setup.slope * 1e12 * (
        setup.adc_start_us / 1e6 + np.arange(setup.samples) / (setup.ksps * 1e3)
    )
    times_s = setup.times_s
    shape = (len(times_s), len(setup.tx) * setup.receivers, setup.samples)
    cube = noise * (rng.normal(size=shape) + 1j * rng.normal(size=shape))
    for amplitude, place in echoes:
        ranges_m = place(times_s) if callable(place) else np.full(len(times_s), place)
        gains = amplitude * np.exp(2j * np.pi * rng.random((shape[1], 1)))
        cube += gains * np.exp(4j * np.pi * ranges_m[:, None, None] * hz / LIGHT)
    return np.round(cube if setup.is_complex else cube.real)


def chest(range_m, breaths=15, beats=66, harmonics_um=(120, 60, 30)):
    def place(t):
        pulse = sum(um * np.sin(2 * np.pi * n * beats / 60 * t + n) for n, um in enumerate(harmonics_um, 1))
        return range_m + 1.5e-3 * np.sin(2 * np.pi * breaths / 60 * t) + pulse / 1e6

    return place


def dca1000_bytes(setup, cube, reordered=False):
    """TI SWRA581, sections 5 and 6, and the reordering of the DCA1000 command line."""
    chirps = cube.reshape(-1, setup.receivers, setup.samples)
    parts = [chirps.real, chirps.imag][:: -1 if setup.q_first else 1] if setup.is_complex else [chirps]
    columns = []
    if setup.lanes == 4:
        for n in range(setup.samples):
            for part in parts:
                columns += [
                    part[:, lane, n] if lane < setup.receivers else 0 * part[:, 0, n] for lane in range(4)
                ]
    else:
        for rx in range(setup.receivers):
            for n in range(0, setup.samples, 2):
                for part in parts:
                    columns += [part[:, rx, n], part[:, rx, n + 1]]
    if reordered:
        half = setup.lanes
        columns = [
            columns[group + k + second]
            for group in range(0, len(columns), 2 * half)
            for k in range(half)
            for second in (0, half)
        ]
    return (np.column_stack(columns).astype(int) % 2**setup.bits).astype("<u2").tobytes()


def cfg_text(s):
    lines = [
        "% a comment",
        "flushCfg",
        "dfeDataOutputMode 1",
        f"channelCfg {s.rx} 7 0",
        f"adcCfg {(s.bits - 12) // 2} {int(s.is_complex)}",
        f"adcbufCfg {'-1 ' * (s.lanes == 2)}{int(not s.is_complex)} {int(s.q_first)} {int(s.lanes == 2)} 1",
        f"profileCfg 0 {s.start_ghz} {s.idle_us} {s.adc_start_us} {s.ramp_us} 0 0 {s.slope} 1 {s.samples} "
        f"{s.ksps} 0 0 30",
        *(f"chirpCfg {n} {n} 0 0 0 0 0 {mask}" for n, mask in enumerate(s.tx)),
        f"frameCfg 0 {len(s.tx) - 1} {s.loops} {s.frames} {s.period_ms} 1 0",
        "sensorStart",
    ]
    return "\n".join(lines) + "\n"


def json_text(s):
    profile = {
        "profileId": 0,
        "startFreqConst_GHz": s.start_ghz,
        "idleTimeConst_usec": s.idle_us,
        "adcStartTimeConst_usec": s.adc_start_us,
        "rampEndTime_usec": s.ramp_us,
        "freqSlopeConst_MHz_usec": s.slope,
        "numAdcSamples": s.samples,
        "digOutSampleRate": float(s.ksps),
    }
    frame = {"chirpStartIdx": 0, "chirpEndIdx": len(s.tx) - 1, "numLoops": s.loops, "numFrames": s.frames}

    def device(chip):
        chirps = [
            {"chirpStartIdx": n, "chirpEndIdx": n, "profileId": 0, "txEnable": hex(mask >> 3 * chip & 7)}
            for n, mask in enumerate(s.tx)
        ]
        radio = {
            "waveformType": "legacyFrameChirp",
            "rlChanCfg_t": {"rxChannelEn": hex(s.rx), "txChannelEn": "0x7"},
            "rlAdcOutCfg_t": {"fmt": {"b2AdcBits": (s.bits - 12) // 2, "b2AdcOutFmt": int(s.is_complex)}},
            "rlProfiles": [{"rlProfileCfg_t": profile}],
            "rlChirps": [{"rlChirpCfg_t": chirp} for chirp in reversed(chirps)],
            "rlFrameCfg_t": {**frame, "framePeriodicity_msec": s.period_ms},
        }
        stream = {"rlDevDataFmtCfg_t": {"iqSwapSel": int(s.q_first), "chInterleave": int(s.lanes == 2)}}
        return {"mmWaveDeviceId": chip, "rfConfig": radio, "rawDataCaptureConfig": stream}

    return json.dumps({"mmWaveDevices": [device(chip) for chip in range(s.chips)]}, indent=1)


def log_text(s):
    hz, khz_per_us = (40.233, 36.21) if s.start_ghz < 70 else (53.644, 48.279)
    times = ",".join(str(round(100 * us)) for us in (s.idle_us, s.adc_start_us, s.ramp_us))
    calls = [
        f"select_capture_device,{'TDA2XX' if s.chips == 4 else 'DCA1000'}",
        f"select_chip_version,{'IWR6843' if s.start_ghz < 70 else 'AR1243' if s.lanes == 4 else 'XWR1843'}",
        f"ChannelConfig,7,{s.rx}",
        f"AdcOutConfig,{(s.bits - 12) // 2},{int(s.is_complex)}",
        f"DataFmtConfig,{s.rx},{(s.bits - 12) // 2},{int(s.is_complex)},{int(s.q_first)},{int(s.lanes == 2)}",
        f"ProfileConfig,0,{round(s.start_ghz * 1e9 / hz)},{times},0,0,{round(s.slope * 1e3 / khz_per_us)},0,"
        f"{s.samples},{s.ksps},0,0,30",
        *(
            f"ChirpConfig,{n},{n},0,0,0,0,0,{mask >> 3 * chip & 7}"
            for chip in range(s.chips)
            for n, mask in enumerate(s.tx)
        ),
        f"FrameConfig,0,{len(s.tx) - 1},{s.frames},{s.loops},{round(s.period_ms * 2e5)},0,{2 * s.samples}",
        "AdvancedFrameConfig,1,0,0,0",
        "SensorStart",
    ]
    return "".join(f"01-Jan-2024 10:00:00: API:{call},0,\r\n" for call in calls)


def xml_text(s):
    sections = {
        "channel": {f"rx{n}En": s.rx >> n & 1 for n in range(4)},
        "adc": {"bitsVal": (s.bits - 12) // 2, "formatVal": int(s.is_complex), "IQSwap": int(s.q_first)},
        "lvdslane": {f"lane{n}En": int(n <= s.lanes) for n in range(1, 5)},
        "profile": {
            "startFreqConst": s.start_ghz,
            "idleTimeConst": s.idle_us,
            "adcStartTimeConst": s.adc_start_us,
            "rampEndTime": s.ramp_us,
            "freqSlopeConst": s.slope,
            "numAdcSamples": s.samples,
            "digOutSampleRate": s.ksps,
        },
        "chirp": {"chirpStartIdx": 0, "chirpEndIdx": 0, "cprofileId": 0}
        | {f"tx{n + 1}Enable": s.tx[0] >> n & 1 for n in range(3)},
        "frame": {"fchirpStartIdx": 0, "fchirpEndIdx": len(s.tx) - 1, "loopCount": s.loops}
        | {"frameCount": s.frames, "periodicity": s.period_ms},
    }
    body = "".join(
        f"<apiname_{name}_cfg>\n"
        + "".join(f'<param name="{key}" value="{value}" />\n' for key, value in values.items())
        + f"</apiname_{name}_cfg>\n"
        for name, values in sections.items()
    )
    return f'<?xml version="1.0" encoding="utf-8" ?>\n<configuration>\n{body}</configuration>\n'


SETTINGS = {".cfg": cfg_text, ".mmwave.json": json_text, "_LogFile.txt": log_text, ".xml": xml_text}


def write_dca1000(folder, setup, data, ending=".cfg"):
    (folder / f"adc{ending}").write_bytes(SETTINGS[ending](setup).encode())
    (folder / "adc.bin").write_bytes(data)
    return folder / "adc.bin"


def write_cascade(folder, setup, cube, ending=".mmwave.json", per_part=1000, times_us=None, dropped=()):
    """`dropped` holds (chip, frame) pairs that were never saved."""
    (folder / f"capture{ending}").write_bytes(SETTINGS[ending](setup).encode())
    frames = cube.reshape(setup.frames, setup.loops * len(setup.tx), 16, setup.samples)
    if times_us is None:
        times_us = [5_000_000 + round(n * setup.period_ms * 1e3) for n in range(setup.frames)]
    for chip, name in enumerate(CHIPS):
        for part, first in enumerate(range(0, setup.frames, per_part)):
            kept = [n for n in range(first, min(first + per_part, setup.frames)) if (chip, n) not in dropped]
            data, entries = b"", b""
            for n in kept:
                columns = [
                    value(frames[n, :, 4 * chip + rx, sample])
                    for sample in range(setup.samples)
                    for rx in range(4)
                    for value in (np.real, np.imag)[:: -1 if setup.q_first else 1]
                ]
                frame = np.column_stack(columns).astype("<i2").tobytes()
                entries += struct.pack(
                    "<HHIHH4IIQQ", 1, 1, 0, 0, 0, 0, 0, 0, 0, len(frame), times_us[n], len(data)
                )
                data += frame
            (folder / f"{name}_{part:04}_data.bin").write_bytes(data)
            header = struct.pack("<IIIIQ", 7, 1, 0, len(kept), len(data))
            (folder / f"{name}_{part:04}_idx.bin").write_bytes(header + entries)
    return folder


def write_calibration(folder, bins=1, peaks=1, slope=60.0, rate_hz=2_000_000, length=320):
    result = {
        "RangeMat": (np.zeros((12, 16)) + bins).astype(np.uint16),
        "PeakValMat": np.ones((12, 16), complex) * peaks,
        "Rx_fft": np.zeros((length, 2, 2)),
    }
    params = {"Slope_MHzperus": slope, "Sampling_Rate_sps": rate_hz}
    savemat(folder / "calibrateResults.mat", {"calibResult": result, "params": params})


def write_bgt60(folder, cube, **changes):
    """`cube` is (frames, receivers, chirps, samples)."""
    shape = {
        "start_frequency_Hz": 58e9,
        "end_frequency_Hz": 63.5e9,
        "sample_rate_Hz": 2_000_000,
        "num_samples_per_chirp": cube.shape[3],
        "num_chirps_per_frame": cube.shape[2],
        "chirp_repetition_time_s": 0.0005,
        "frame_repetition_time_s": 0.02,
        "rx_antennas": list(range(1, cube.shape[1] + 1)),
        "tx_antennas": [1],
    }
    inner = folder / "RadarIfxAvian_00"
    inner.mkdir(exist_ok=True)
    document = {"device_config": {"fmcw_single_shape": shape | changes}}
    (inner / "config.json").write_text(json.dumps(document), encoding="utf-8")
    np.save(inner / "radar.npy", cube)
    return folder
