"""mmRBP's front-end on a capture of the paper's size, against real time."""

from dataclasses import replace

from timing import Result, seconds

from cuffless.signals import Sensors
from cuffless_mmrbp.frontend import WristRadar
from cuffless_sim.cohorts import DevelopmentCohort

DURATION_S = 60.0  # one sitting in the paper


def measure() -> list[Result]:
    (recording,) = (
        DevelopmentCohort(subjects=1, recordings=1, duration_s=DURATION_S, size="paper").load().recordings
    )
    capture = recording.channels["radar_wrist"].load()
    # The samples are made beforehand, so that the simulator is not timed.
    samples = capture.read(0, len(capture))
    sensors = Sensors({"radar_wrist": replace(capture, read=lambda start, stop: samples[start:stop])})
    frontend = WristRadar(**WristRadar.paper)
    taken_s = seconds(lambda: frontend.process(sensors))
    shape = " × ".join(map(str, samples.shape))
    detail = f"{DURATION_S:g} s ({shape} samples) in {taken_s:.2f} s"
    return [Result("mmRBP front-end, times faster than real time", DURATION_S / taken_s, 30, detail)]
