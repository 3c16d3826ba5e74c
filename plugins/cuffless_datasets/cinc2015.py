"""The PhysioNet/CinC Challenge 2015 (Clifford et al. 2015): the records with PPG and arterial pressure."""

from pathlib import Path

from cuffless.io.channel_names import pick_channels
from cuffless.io.damage import reading
from cuffless.io.traces import Trace
from cuffless.plugin import Channel, Dataset, DatasetLoader, Download, InputError, Recording
from cuffless_datasets.readers import read_cinc2015


class Cinc2015(DatasetLoader):
    marker = "training/*.hea"
    homepage = "https://physionet.org/content/challenge-2015/1.0.0/"

    def downloads(self) -> list[Download]:
        url = "https://physionet.org/files/challenge-2015/1.0.0/training.zip"
        return [Download(url, "training.zip", unpack=True)]

    def load(self, folder: Path) -> Dataset:
        recordings = []
        for path in sorted(folder.glob(self.marker)):
            traces = _traces(path)
            if {"PLETH", "ABP"} <= {trace.name for trace in traces}:
                channels = {
                    name: Channel(read_cinc2015, (path, pick), (path.with_suffix(".mat"),))
                    for name, pick in pick_channels(path, traces).items()
                }
                recordings.append(Recording(path.stem, path.stem, channels))
        if not recordings:
            raise InputError(f"No record in {folder} has both PPG and arterial pressure. Unpack it again.")
        return Dataset(recordings, population="cinc2015", true_subjects=False, version="1.0.0")


def _traces(path: Path) -> list[Trace]:
    """The headers are all alike, and wfdb would take seconds over the 750 of them."""
    with reading(path, "a WFDB header"):
        record, *lines = (line.split() for line in path.read_text(encoding="ascii").splitlines())
        return [
            Trace(line[-1], line[2].partition("/")[2], float(record[2])) for line in lines[: int(record[1])]
        ]
