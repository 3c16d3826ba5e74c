"""BIDMC (Pimentel et al. 2017): the records that have an arterial line."""

import math
import re
from pathlib import Path

from cuffless.io.channel_names import pick_channels
from cuffless.io.damage import reading
from cuffless.io.traces import Trace
from cuffless.plugin import Channel, Dataset, DatasetLoader, Download, InputError, Recording
from cuffless.signals import Facts
from cuffless_datasets.readers import read_bidmc

_ARCHIVE = "https://physionet.org/static/published-projects/bidmc/bidmc-ppg-and-respiration-dataset-1.0.0.zip"


class Bidmc(DatasetLoader):
    marker = "bidmc_csv/bidmc_*_Signals.csv"
    homepage = "https://physionet.org/content/bidmc/1.0.0/"

    def downloads(self) -> list[Download]:
        return [Download(_ARCHIVE, "bidmc.zip", unpack=True)]

    def load(self, folder: Path) -> Dataset:
        dated = []
        for path in sorted(folder.glob(self.marker)):
            channels = _channels(path)
            if "abp" in channels:
                dated.append(_dated_recording(path, channels))
        if not dated:
            raise InputError(
                f"No record in {folder} has arterial pressure. Get the rest from {self.homepage}"
            )
        dated.sort(key=lambda pair: (pair[1].subject, pair[0]))
        return Dataset([recording for _, recording in dated], population="mimic-ii", version="1.0.0")


def _channels(path: Path) -> dict[str, Channel]:
    with reading(path, "a BIDMC table of signals"), path.open(encoding="ascii") as file:
        traces = [Trace(name.strip(), "", math.nan) for name in file.readline().split(",")]
    return {name: Channel(read_bidmc, (path, pick)) for name, pick in pick_channels(path, traces).items()}


def _dated_recording(path: Path, channels: dict[str, Channel]) -> tuple[str, Recording]:
    """The subject is the MIMIC patient, since some gave several records."""
    name = path.name.removesuffix("_Signals.csv")
    notes = path.with_name(f"{name}_Fix.txt")
    with reading(notes, "a BIDMC record's notes"):
        fields = dict(re.findall(r"^([^:\n]+): *(\S*)", notes.read_text(encoding="utf-8"), re.MULTILINE))
        age = re.match(r"\d+", fields["Age"])  # the oldest are "90+"
        facts = Facts(float(age[0]) if age else math.nan, fields["Gender"] * (fields["Gender"] in ("F", "M")))
        recording = Recording(fields["MIMIC II matched wdb ID"], name, channels, facts=facts)
        return fields["MIMIC II data segment"], recording
