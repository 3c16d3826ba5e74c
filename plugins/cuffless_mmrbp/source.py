"""The source network (section II-D1): trained once, on PPG with arterial pressure."""

import contextlib
from collections.abc import Sequence
from typing import Any

from cuffless.nn.splits import split_subjects
from cuffless.plugin import Abstain, Context, Example, InputError, Pretraining
from cuffless.signals import Array, Reading
from cuffless_mmrbp.pulse import contact_pulse
from cuffless_mmrbp.samples import LabelledWindows
from cuffless_mmrbp.settings import VALIDATION_SHARE, NetworkSettings

# The paper's filters on its source data. They never touch the data that is scored.
_SBP_MMHG = (80, 180)
_DBP_MMHG = (60, 130)
_SHORTEST_S = 180.0


class SourceNetwork(NetworkSettings, Pretraining):
    aids = ("ppg",)

    def run(self, examples: Sequence[Example[Any]], context: Context) -> dict[str, Array]:
        from cuffless.nn.weights import to_arrays
        from cuffless_mmrbp.regression import train_whole

        training, validation = self.windows(examples, context.seed)
        if not len(training):
            raise InputError(
                f"The source {self.source!r} has no {self.window_s:g} s of PPG at a pressure within "
                f"{_SBP_MMHG[0]}–{_SBP_MMHG[1]} / {_DBP_MMHG[0]}–{_DBP_MMHG[1]} mmHg. "
                "Set mmrbp.source to another dataset, or shorten mmrbp.window_s."
            )
        return to_arrays(train_whole(self, training, validation, context))

    def windows(self, examples: Sequence[Example[Any]], seed: int) -> list[LabelledWindows]:
        """The training windows and the validation windows, from different subjects."""
        usable = []
        for example in examples:
            readings = tuple(filter(_in_range, example.readings))
            with contextlib.suppress(Abstain):
                if readings:
                    pulse = contact_pulse(example.aids["ppg"], self.rate_hz)
                    usable.append(Example(pulse, example.facts, example.group, readings))
        # The three-minute rule sifts a source of long records; it must not empty one of short recordings.
        long = [example for example in usable if example.signal.duration_s >= _SHORTEST_S]
        parts = split_subjects(long if 2 * len(long) >= len(usable) else usable, VALIDATION_SHARE, seed)
        return [LabelledWindows(part, self.window) for part in parts]


def _in_range(reading: Reading) -> bool:
    return _SBP_MMHG[0] < reading.sbp < _SBP_MMHG[1] and _DBP_MMHG[0] < reading.dbp < _DBP_MMHG[1]
