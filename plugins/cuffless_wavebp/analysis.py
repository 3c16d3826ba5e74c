"""How well the range bins and the beam found the heart, where a simulator knows its place."""

from collections.abc import Iterator, Sequence

import numpy as np

from cuffless.plugin import Measure, Observation
from cuffless_wavebp.extractor import ANGLES_DEG


def aim(observations: Sequence[Observation]) -> Iterator[Measure]:
    inside, errors_deg = [], []
    for seen in observations:
        if seen.truth is None or seen.pulses is None or "chest_heart_range_m" not in seen.truth.values:
            continue
        truth = seen.truth.values
        inside.append(seen.signal.ranges_m[0] <= truth["chest_heart_range_m"] <= seen.signal.ranges_m[-1])
        errors_deg.append(abs(ANGLES_DEG[seen.pulses.heart] - truth["chest_heart_azimuth_deg"]))
    if inside:
        count = len(inside)
        yield Measure(
            "front-end", "heart within the four bins", 100 * sum(inside) / count, "%", "truth", count
        )
        yield Measure("extractor", "median beam error", float(np.median(errors_deg)), "°", "truth", count)
