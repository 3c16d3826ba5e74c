"""A run's options, from arguments and from a TOML file."""

import dataclasses
import operator
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cuffless.errors import InputError, unknown
from cuffless.harness.parameters import PRESETS
from cuffless.harness.protocols import PROTOCOLS

_LISTS = {"methods", "protocols", "plugins"}
_FILE_KEYS = {
    **{"dataset": str, "data": str, "methods": list, "protocols": list, "preset": str, "seed": int},
    **{"folds": int, "device": str, "plugins": list, "set": dict, "variants": dict},
}


@dataclass(frozen=True)
class Options:
    """All that decides a run's results. `variants` are methods with new names and parameters."""

    dataset: str | Path
    data: Path | None = None
    methods: tuple[str, ...] = ()
    protocols: tuple[str, ...] = ("loso",)
    preset: str = "small"
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    seed: int = 0
    folds: int | None = None
    device: str = "cpu"
    plugins: tuple[Path, ...] = ()

    def __post_init__(self) -> None:
        if not self.protocols:
            raise InputError("The list of protocols is empty. Name one, or leave the list out for loso.")
        for protocol in set(self.protocols) - PROTOCOLS.keys():
            raise unknown("protocol", protocol, PROTOCOLS)
        if self.preset not in PRESETS:
            raise unknown("preset", self.preset, PRESETS)
        if not 0 <= self.seed < 2**31:
            raise InputError(f"The seed is {self.seed}, but must be from 0 to {2**31 - 1}.")


def gather_options(config: str | Path | None, settings: Mapping[str, Any] | None, **given: Any) -> Options:
    """What is `given` (and not None or empty) wins over the file. `settings` has "NAME.PARAMETER" keys."""
    values = _read_config(Path(config)) if config is not None else {}
    for name, value in given.items():
        if value is not None and (name not in _LISTS or len(_many(value))):
            values[name] = operator.index(value) if name in ("seed", "folds") else value
    if "dataset" not in values:
        raise InputError("No dataset is given. Name a study folder, or one from `cuffless list datasets`.")
    merged = {name: dict(own) for name, own in values.pop("set", {}).items()}
    for key, value in (settings or {}).items():
        name, _, parameter = key.rpartition(".")
        if not name or not parameter:
            raise InputError(f"The setting {key!r} must be written METHOD.PARAMETER or DATASET.PARAMETER.")
        merged.setdefault(name, {})[parameter] = value
    for name in values.keys() & _LISTS:
        values[name] = tuple(dict.fromkeys(map(Path if name == "plugins" else str, _many(values[name]))))
    options = Options(**values, settings=merged)
    return dataclasses.replace(options, data=None if options.data is None else Path(options.data))


def _many(value: Any) -> Any:
    return [value] if isinstance(value, str | Path) else value


def _read_config(path: Path) -> dict[str, Any]:
    from cuffless.io.text import read_utf8

    try:
        values = tomllib.loads(read_utf8(path).decode())
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    for key, value in values.items():
        if key not in _FILE_KEYS:
            raise unknown(f"key in {path}:", key, _FILE_KEYS)
        if type(value) is not _FILE_KEYS[key]:
            kind = {str: "text", int: "a whole number", list: "a list", dict: "a table"}[_FILE_KEYS[key]]
            raise InputError(f"{path}: {key} must be {kind}.")
    for section in ("set", "variants"):
        for name, own in values.get(section, {}).items():
            if not isinstance(own, dict):
                raise InputError(
                    f"{path}: put the parameters under a heading of their own, [{section}.NAME]."
                )
            if section == "variants" and not isinstance(own.get("method"), str):
                raise InputError(f'{path}: variant {name!r} must say what it varies, as method = "NAME".')
    # Paths are relative to the file.
    if (path.parent / values.get("dataset", "") / "recordings.csv").is_file() and "dataset" in values:
        values["dataset"] = path.parent / values["dataset"]
    if "data" in values:
        values["data"] = path.parent / values["data"]
    if "plugins" in values:
        values["plugins"] = [path.parent / str(file) for file in values["plugins"]]
    return values
