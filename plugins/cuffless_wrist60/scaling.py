"""Stretching pulse amplitudes to mmHg with one cuff reading (Eq. 25 and 26)."""

from collections.abc import Sequence

from cuffless.plugin import Example
from cuffless.signals import Array, Beats, Reading
from cuffless_wrist60.features import HEIGHTS, LEVELS, MINIMUM, PULSE_HEIGHT


def can_scale(names: Sequence[str]) -> bool:
    """Whether these features include the amplitudes; another plugin's extractor may give none."""
    return {MINIMUM, *LEVELS, *HEIGHTS} <= set(names)


def cuff_scale(examples: Sequence[Example[Beats]]) -> tuple[float, Reading] | None:
    """Eq. 25 from one subject's first calibration reading that has a good beat, and that reading."""
    for example in examples:
        for reading in example.readings:
            if reading.calibration and reading.sbp > reading.dbp:
                heights = example.signal.features[PULSE_HEIGHT][reading.covers(example.signal.time_s)]
                if len(heights) and heights[0] > 0:
                    return float((reading.sbp - reading.dbp) / heights[0]), reading
    return None


def scaled(table: Array, names: Sequence[str], factor: float) -> Array:
    """Eq. 26 on features (beats, names). It is linear, so it may follow the analysis; timings do not move."""
    levels, heights, minimum = ([names.index(name) for name in part] for part in (LEVELS, HEIGHTS, [MINIMUM]))
    result = table.copy()
    result[:, levels] = (table[:, levels] - table[:, minimum]) * factor + table[:, minimum]
    result[:, heights] *= factor
    return result
