"""Front-ends for sensors that need no processing."""

from dataclasses import replace

from cuffless.plugin import FrontEnd
from cuffless.signals import Sensors, Waveform


class Ppg(FrontEnd):
    """The finger PPG as recorded."""

    channels = ("ppg",)

    def process(self, sensors: Sensors) -> Waveform:
        return replace(sensors["ppg"], site=sensors["ppg"].site or "finger")


class Pulse(FrontEnd):
    """A wrist pulse as recorded."""

    channels = ("pulse",)

    def process(self, sensors: Sensors) -> Waveform:
        return replace(sensors["pulse"], site=sensors["pulse"].site or "wrist")


class EcgPpg(FrontEnd):
    """The ECG and the finger PPG as recorded."""

    channels = ("ecg", "ppg")
    gives = Sensors

    def process(self, sensors: Sensors) -> Sensors:
        return sensors
