"""PolyPulse's front-end at the paper's size, beside the clock."""

import time
from dataclasses import replace

import numpy as np
from timing import Result, peak_megabytes

from cuffless.signals import Sensors
from cuffless_polypulse.frontend import CascadeSites
from cuffless_sim.cohorts import DevelopmentCohort

_SECONDS = 110  # the paper's longest sessions
_LOOP_SECONDS = 4


def measure() -> list[Result]:
    cohort = DevelopmentCohort(subjects=1, recordings=1, duration_s=_LOOP_SECONDS, size="paper")
    short = cohort.load().recordings[0].channels["radar_upper_body"].load()
    # A few simulated seconds are played in a loop, so that the simulator is not what is timed.
    loop = np.concatenate(list(short.chunks()))
    rounds = _LOOP_SECONDS * np.arange(_SECONDS // _LOOP_SECONDS + 1)
    times_s = np.add.outer(rounds, short.times_s).ravel()
    capture = replace(
        short,
        times_s=times_s[times_s < _SECONDS],
        read=lambda start, stop: loop.take(np.arange(start, stop) % len(loop), axis=0),
    )

    def work() -> None:
        CascadeSites(**CascadeSites.paper).process(Sensors({"radar_upper_body": capture}))

    # Tracing memory slows the work, so the one run that measures both errs on the slow side.
    start_s = time.process_time()
    megabytes = peak_megabytes(work)
    spent_s = time.process_time() - start_s
    size = f"{_SECONDS} s of {loop.shape[1]} channels × {loop.shape[2]} samples at {capture.rate_hz:.0f} Hz"
    return [
        Result("cascade front-end, times real time", _SECONDS / spent_s, 2, f"{size} in {spent_s:.1f} CPU s"),
        Result("cascade front-end, peak MB", megabytes, 2000, size, at_most=True),
    ]
