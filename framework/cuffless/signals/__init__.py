"""The typed data that flows between stages.

Times are seconds on the recording's own clock, which all its channels share. A missing sample is NaN.
Arrays handed to a stage are read-only.
"""

from cuffless.signals.beats import Beats
from cuffless.signals.captures import RadarCapture, RadarSettings, UltrasoundCapture, UltrasoundSettings
from cuffless.signals.pressure import Estimates, Facts, Reading
from cuffless.signals.sensors import CHANNELS, Sensors, Truth
from cuffless.signals.series import Array, Baseband, Waveform

__all__ = [
    "CHANNELS",
    "Array",
    "Baseband",
    "Beats",
    "Estimates",
    "Facts",
    "RadarCapture",
    "RadarSettings",
    "Reading",
    "Sensors",
    "Truth",
    "UltrasoundCapture",
    "UltrasoundSettings",
    "Waveform",
]
