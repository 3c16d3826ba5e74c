"""The catalogue of published plugins: one TOML file each."""

import dataclasses
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from packaging.requirements import InvalidRequirement, Requirement

from cuffless.errors import InputError
from cuffless.signals import CHANNELS

# A wheel carries the folder inside the package; a checkout has it at the top.
_FOLDERS = (Path(__file__).parents[1] / "_registry", Path(__file__).parents[3] / "registry")
_SHELL_SAFE = re.compile(r"[\w .,:/@#=<>~+*\[\]-]+", re.ASCII)


@dataclass(frozen=True)
class Listing:
    """One published plugin. `name` is its entry point's and its file's."""

    name: str
    summary: str
    requirement: str
    api: int
    methods: list[str]
    stages: list[str]
    datasets: list[str]
    sensors: list[str]
    training_data: list[str]
    citation: str
    licence: str

    @property
    def install_command(self) -> str:
        # Double quotes mean the same in sh, cmd and PowerShell for the characters that are allowed.
        return f'pip install "{self.requirement}"'


def read_registry() -> list[Listing]:
    folder = next((folder for folder in _FOLDERS if folder.is_dir()), _FOLDERS[0])
    return [read_listing(file) for file in sorted(folder.glob("*.toml"))]


def read_listing(file: Path) -> Listing:
    try:
        values = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except ValueError as error:
        raise InputError(f"{file} is not valid UTF-8 TOML: {error}.") from None
    kinds = {field.name: field.type for field in dataclasses.fields(Listing)}
    problems = [f"remove the unknown key {key}" for key in values.keys() - kinds.keys()]
    for key, kind in kinds.items():
        value = values.get(key)
        if kind in (str, int) and type(value) is not kind:
            problems.append(f"give {key} as {'text' if kind is str else 'a whole number'}")
        elif kind not in (str, int) and not (
            isinstance(value, list) and all(isinstance(v, str) for v in value)
        ):
            problems.append(f"give {key} as a list of text, which may be empty")
    problems = problems or _faults(Listing(**values), file)
    if problems:
        raise InputError(f"{file}: {'; '.join(problems)}.")
    return Listing(**values)


def _faults(listing: Listing, file: Path) -> list[str]:
    faults = {
        f"name the file {listing.name}.toml": file.stem != listing.name,
        "give a requirement that pip accepts, without quotes or markers": not _installable(
            listing.requirement
        ),
        "give the plugin's CUFFLESS_API as api": listing.api < 1,
        "list at least one method, stage or dataset": not (
            listing.methods or listing.stages or listing.datasets
        ),
        f"choose sensors from {', '.join(CHANNELS)}": not set(listing.sensors) <= CHANNELS.keys(),
        "fill in summary and licence": not (listing.summary.strip() and listing.licence.strip()),
    }
    return [fix for fix, found in faults.items() if found]


def _installable(requirement: str) -> bool:
    try:
        Requirement(requirement)
    except InvalidRequirement:
        return False
    return bool(_SHELL_SAFE.fullmatch(requirement))
