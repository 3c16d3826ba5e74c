"""airBP (Liang et al. 2023): wrist pulse clips from a mmWave radar, each with a cuff reading."""

from pathlib import Path, PurePosixPath

from cuffless.io.damage import reading
from cuffless.plugin import Channel, Dataset, DatasetLoader, Download, InputError, Recording
from cuffless_datasets.readers import read_airbp

_ARCHIVE = "https://raw.githubusercontent.com/YumengLiang/dataset-of-mmwave/main/dataset_blood_pressure.zip"
_SHA256 = "b1881ec2e2d8510a7939f8e2078cd12ffaff150bdd8901bf95a0689e885ccf2b"


class AirBp(DatasetLoader):
    marker = "groudtruth.txt"  # as the publisher spells it
    homepage = "https://github.com/YumengLiang/dataset-of-mmwave"

    def downloads(self) -> list[Download]:
        return [Download(_ARCHIVE, "airbp.zip", _SHA256, unpack=True)]

    def load(self, folder: Path) -> Dataset:
        clips = {path.name: path for path in folder.rglob("*.mat")}
        labels = folder / self.marker
        recordings = []
        with reading(labels, "airBP's labels"):
            # Heart rate and sex follow. The coding of sex is not stated, so it is left unknown.
            for place, sbp, dbp, *_ in filter(None, map(str.split, labels.read_text("utf-8").splitlines())):
                file = PurePosixPath(place)
                if file.name not in clips:
                    raise InputError(f"{folder} lacks {file.name}. Unpack the whole of airBP again.")
                subject, clip = file.stem.removeprefix("test").split("-")
                channels = {"pulse": Channel(read_airbp, (clips[file.name],))}
                recordings.append(Recording(subject, clip, channels, float(sbp), float(dbp)))
        return Dataset(recordings, population="airbp")
