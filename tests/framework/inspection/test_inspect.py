import json
import subprocess
import sys

import numpy as np
import pytest

from cuffless.errors import InputError
from cuffless.inspection.api import inspect
from support.radar_writers import (
    Setup,
    chest,
    dca1000_bytes,
    scene,
    write_bgt60,
    write_calibration,
    write_cascade,
    write_dca1000,
)

ROOM = Setup(samples=32, frames=1000, rx=3)


def recorded(folder, echoes, setup=ROOM):
    return write_dca1000(folder, setup, dca1000_bytes(setup, scene(setup, echoes)))


def assert_person(found, range_m):
    assert found.range_m == pytest.approx(range_m, abs=0.03)
    assert (found.breathing_per_min, found.heart_per_min) == pytest.approx((15, 66), abs=0.7)


@pytest.mark.parametrize("wall_m", [2.0, 0.95])
def test_the_person_is_found_before_a_stronger_wall(tmp_path, wall_m):
    found = inspect(recorded(tmp_path, [(200, chest(0.9)), (6000, wall_m)]))
    assert_person(found, 0.9)
    assert found.reflectors_m == pytest.approx([wall_m], abs=0.03)
    assert (found.format, found.duration_s, found.warnings) == ("dca1000", 20, ())


def test_a_strong_second_harmonic_does_not_double_the_heart_rate(tmp_path):
    assert_person(inspect(recorded(tmp_path, [(500, chest(0.9, harmonics_um=(60, 140, 20)))])), 0.9)


def test_bursts_of_chirps(tmp_path):
    setup = Setup(samples=32, frames=400, period_ms=50, loops=8, rx=1, lanes=4)
    assert_person(inspect(recorded(tmp_path, [(500, chest(0.9))], setup)), 0.9)


def test_an_empty_room_has_no_target(tmp_path):
    found = inspect(recorded(tmp_path, [(6000, 2.0)]), plot=tmp_path / "room.svg")
    assert (found.range_m, found.breathing_per_min, found.heart_per_min) == (None, None, None)
    assert "no moving target" in found.warnings[0]
    assert "nothing moves" in (tmp_path / "room.svg").read_text(encoding="utf-8")


def test_lost_packets_are_counted_and_the_rates_survive(tmp_path):
    path = recorded(tmp_path, [(500, chest(0.9))])
    data = bytearray(path.read_bytes())
    data[1456 * 80 : 1456 * 96] = bytes(1456 * 16)
    path.write_bytes(data)
    found = inspect(path, plot=tmp_path / "gap.png")
    assert_person(found, 0.9)
    assert "91 of 1,000 sweeps" in found.settings["lost"]
    assert "lost packets" in found.warnings[0]


@pytest.mark.parametrize("frames", [1, 2, 20])
def test_a_very_short_capture_is_described(tmp_path, frames):
    found = inspect(recorded(tmp_path, [(500, chest(0.9))], Setup(frames=frames)))
    assert (found.duration_s, found.heart_per_min) == (0.02 * frames, None)


def test_a_cascade(tmp_path):
    setup = Setup(chips=4, lanes=4, samples=16, tx=(2048, 1024), frames=300, period_ms=50)
    write_calibration(tmp_path)
    found = inspect(write_cascade(tmp_path, setup, scene(setup, [(200, chest(1.25))]), per_part=30))
    assert_person(found, 1.25)
    assert (found.format, found.warnings) == ("cascade", ())


def test_a_pulse_of_40_um_under_a_worn_radar(tmp_path):
    setup = Setup(samples=32, rx=7, frames=600, is_complex=False, start_ghz=58, slope=343.75, adc_start_us=0)
    cube = scene(setup, [(600, lambda t: 0.055 + 2e-5 * np.sin(2 * np.pi * 1.2 * t)), (500, 0.03)]) + 1900
    found = inspect(write_bgt60(tmp_path, cube[:, :, None].astype(np.uint16)))
    assert (found.range_m, found.heart_per_min) == (pytest.approx(0.055, abs=0.01), pytest.approx(72, abs=1))
    assert found.breathing_per_min is None


def write_pulse(path):
    t = np.arange(1000) / 100
    rows = np.column_stack([t, np.exp(-((t * 1.25 % 1 - 0.3) ** 2) / 0.02)])
    np.savetxt(path, rows, delimiter=",", header="time_s,ppg", comments="")


def test_a_study_folder(tmp_path):
    write_pulse(tmp_path / "a.csv")
    recorded(tmp_path, [(500, chest(0.9))])
    table = "subject,recording,sbp,dbp,signals,radar,radar_site\n1,a,120,80,a.csv,,\n2,a,,,,adc.bin,chest\n"
    (tmp_path / "recordings.csv").write_text(table, encoding="utf-8")
    found = inspect(tmp_path, plot=tmp_path / "study.png")
    assert (found.format, found.duration_s, found.settings["subjects"]) == ("study", 30, "2")
    assert any("no cuff reading" in warning for warning in found.warnings)
    assert inspect(tmp_path / "a.csv").heart_per_min == pytest.approx(75, abs=0.3)
    (tmp_path / "adc.bin").write_bytes(b"")
    with pytest.raises(InputError, match="less than one frame"):
        inspect(tmp_path)


def test_what_cannot_be_inspected(tmp_path):
    (tmp_path / "notes.docx").touch()
    for path, cause in (
        ("absent.bin", "no such file"),
        ("notes.docx", "no kind of file"),
        ("", "no radar capture"),
    ):
        with pytest.raises(InputError, match=cause):
            inspect(tmp_path / path)
    with pytest.raises(InputError, match="plot's name"):
        inspect(tmp_path, plot=tmp_path / "adc.bin")


def test_the_command_prints_json_and_sends_warnings_to_standard_error(tmp_path):
    path = recorded(tmp_path, [(500, chest(0.9))])
    path.write_bytes(path.read_bytes()[:-7])
    config = path.with_suffix(".cfg").rename(tmp_path / "settings.txt")
    program = [sys.executable, "-c", "from cuffless.cli.app import main; main()"]
    arguments = ["inspect", path, "--config", config, "--radar", "IWR1843", "--json"]
    done = subprocess.run([*program, *arguments], capture_output=True, text=True, check=True)
    found = json.loads(done.stdout)
    assert {"format", "duration_s", "range_m", "breathing_per_min", "heart_per_min", "warnings"} <= set(found)
    assert "whole number of frames" in found["warnings"][0]
    assert "whole number of frames" in done.stderr


@pytest.mark.parametrize(
    ("name", "kind", "range_m", "breathing", "heart", "reflectors_m"),
    [
        ("dca1000-iwr6843/adc_data.bin", "dca1000", 0.70, 15, 69.6, None),
        ("bgt60/2_reflectors20251027-150925", "bgt60", None, None, None, (0.30, 0.46)),
        ("biopac/physio-5.0.1-c.acq", "biopac", None, None, 67.6, ()),
        ("wfdb/mixedsignals.hea", "wfdb", None, None, 104, ()),
        ("ultrasound/PWI_disk.mat", "ultrasound", None, None, None, ()),
        ("cascade/calibrateResults_high.mat", "cascade-calibration", None, None, None, (6.07,)),
    ],
)
def test_real_files_give_their_known_values(real_data, name, kind, range_m, breathing, heart, reflectors_m):
    found = inspect(real_data("captures") / name)
    assert (found.format, found.range_m) == (kind, pytest.approx(range_m, abs=0.01))
    assert (found.breathing_per_min, found.heart_per_min) == pytest.approx((breathing, heart), abs=0.7)
    assert reflectors_m is None or found.reflectors_m == pytest.approx(reflectors_m, abs=0.01)


@pytest.mark.parametrize(
    ("name", "fact"),
    [
        ("ti-configs/4lane-1rx-dropped/radar_02_LogFile.txt", "491,520,000 bytes"),
        ("ti-configs/4lane-1rx-dropped/radar_02_Raw_LogFile.csv", "314,496 bytes"),
        ("ti-configs/awr1642/adc_data_LogFile.txt", "4,194,304 bytes"),
        ("ti-configs/awr2243/mmwave_BPM_TDM_config.mmwave.json", "(BPM)"),
        ("cascade/slave1_0000_idx.bin", "8 of 3,145,728 bytes"),
    ],
)
def test_real_side_files(real_data, name, fact):
    found = inspect(real_data("captures") / name)
    assert fact in " ".join([*found.settings.values(), *found.warnings])
