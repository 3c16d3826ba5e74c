"""TRCCBP (Jiang et al. 2023): chest UWB radar with a cuff reading per recording.

Its files and label headings carry what look like initials. Subjects are numbered instead, in the order
of the label files, so that a number is the same whichever recordings are present.
"""

import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

from cuffless.io.damage import reading
from cuffless.plugin import Channel, Dataset, DatasetLoader, DataWarning, Download, InputError, Recording
from cuffless_datasets.readers import anonymous, read_trccbp

_ARCHIVE = "https://github.com/bupt-uwb/TRCCBP/archive/331be3772c17b8499f370709a2b051af34056c10.zip"
# Each campaign's folder, and the index in the name of a sitting's first file.
_CAMPAIGNS = (("uwb_11_rawdata", 1), ("uwb_20_rawdata_2023.10.22", 0), ("uwb_5_rawdata", 1))
_FILE = re.compile(r"radar\d_([^_]+)_(?:(rest|apnea|sport)_)?uwb_(\d+)\.mat$")

_Key = tuple[str, str, int]  # a person as the files name them, a condition, and a place in it from 1


class Trccbp(DatasetLoader):
    """`bins` range bins, 3.9 cm apart, are kept around the one that varies most; 73 are all there are."""

    marker = "Datasets/uwb_*_rawdata*"
    homepage = "https://github.com/bupt-uwb/TRCCBP"

    bins: int = 9

    def __post_init__(self) -> None:
        if self.bins < 1:
            raise InputError(f"trccbp.bins must be at least 1, not {self.bins}.")

    def downloads(self) -> list[Download]:
        return [Download(_ARCHIVE, "trccbp.zip", unpack=True)]

    def load(self, folder: Path) -> Dataset:
        numbers: dict[tuple[str, str], int] = {}
        recordings, absent = [], 0
        for campaign, first in _CAMPAIGNS:
            root = folder / "Datasets" / campaign
            files = _files(root, first)
            for key, sbp, dbp in _labels(root):
                person, condition, place = key
                subject = f"s{numbers.setdefault((campaign, person), len(numbers) + 1):02}"
                if key not in files:
                    absent += 1
                    continue
                channels = {"baseband": Channel(read_trccbp, (files.pop(key), self.bins))}
                name = f"{condition}_{place:02}"
                recordings.append(Recording(subject, name, channels, sbp, dbp, condition=condition))
            if files:
                path = anonymous(next(iter(files.values())))
                raise InputError(f"{path} has no label. Get bp.txt and the .md files from {self.homepage}")
        if not recordings:
            raise InputError(f"{folder} has none of TRCCBP's recordings. Get them from {self.homepage}")
        if absent:
            message = f"trccbp: {absent} of the {absent + len(recordings)} labelled recordings are not there."
            warnings.warn(message, DataWarning, stacklevel=2)
        return Dataset(recordings, population="trccbp")


def _files(root: Path, first: int) -> dict[_Key, Path]:
    matches = ((_FILE.search(path.name), path) for path in sorted(root.rglob("[!.]*.mat")))
    return {(name[1], name[2] or "rest", int(name[3]) - first + 1): path for name, path in matches if name}


def _labels(root: Path) -> Iterator[tuple[_Key, float, float]]:
    """A heading, then a line of SBP and DBP per recording. A heading without a condition means rest."""
    # The .md files are named in Chinese, ending in 1-10 and 11-20; only the digits survive every unzipper.
    for path in (path for name in ("bp.txt", "[!.]*1-10.md", "[!.]*11-20.md") for path in root.rglob(name)):
        with reading(path, "TRCCBP's labels"):
            person, condition, place = "", "", 0
            for words in filter(None, map(str.split, path.read_text(encoding="utf-8-sig").splitlines())):
                if words[0][0].isalpha():
                    (person, _, condition), place = words[0].partition("_"), 0
                else:
                    place += 1
                    dbp = float(words[1]) if len(words) > 1 else math.nan
                    yield (person, condition or "rest", place), float(words[0]), dbp
