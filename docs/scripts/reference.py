"""Brings the signatures in docs/api.md and the tables of docs/stages.md up to date with the code.

    python docs/scripts/reference.py

To document a new function or type, add a row with its bare name to docs/api.md, and run this. A new stage
gets a row with its docstring, which you may reword.
"""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from cuffless.api.listing import rows
from cuffless.plugin import PulseExtractor
from cuffless.plugin.configurable import Configurable
from cuffless.plugin.discovery import BUILT_IN, Catalog
from cuffless.plugin.stages import overrides

DOCS = Path(__file__).parents[1]
_MODULE = re.compile(r"`(cuffless[\w.]*)`")
_NAME = re.compile(r"`([\w.]+)(\([^`]*\))?`")


def signature(found: Any) -> str:
    """The arguments without their types; "" for what a user does not call."""
    record = dataclasses.is_dataclass(found) and not issubclass(found, Configurable)
    if not record and not inspect.isroutine(found):
        return ""
    plain = [
        own.replace(annotation=own.empty)
        for own in inspect.signature(found).parameters.values()
        if own.name != "self"
    ]
    return re.sub(r"<[^>]*>", "...", str(inspect.Signature(plain))).replace("'", '"')


def _signed(text: str, scopes: Sequence[Any], bare: bool) -> str:
    """With `bare`, every name must exist and gets a signature; without, only those that have one change."""

    def replace(match: re.Match[str]) -> str:
        found = _find(match[1], scopes)
        if bare and found is None:
            raise LookupError(f"docs/api.md names {match[1]}, which its module does not have")
        if found is None or not (bare or match[2]):
            return match[0]
        return f"`{match[1]}{signature(found)}`"

    return _NAME.sub(replace, text)


def _find(name: str, scopes: Sequence[Any]) -> Any:
    for found in scopes:
        for part in name.split("."):
            found = getattr(found, part, None)
        if found is not None:
            return found
    return None


def _modules(text: str) -> list[Any]:
    return [importlib.import_module(name) for name in _MODULE.findall(text)]


def api_page(page: str) -> str:
    lines, modules, header, in_code = [], [], "", False
    for line in page.split("\n"):
        in_code ^= line.startswith("```")
        header = (header or line) if line.startswith("|") else ""
        if line.startswith("## "):
            modules = _modules(line)
        elif header.startswith("| Module |") and line != header and not line.startswith("|-"):
            _, module, names, rest = line.split("|", 3)
            modules = _modules(module) or modules
            line = f"|{module}|{_signed(names, modules, True)}|{rest}"
        elif header.startswith(("| Function |", "| Type |", "| Class |")):
            _, names, rest = line.split("|", 2)
            owners = [_find(name, modules) for name, _ in _NAME.findall(names)]
            line = f"|{_signed(names, modules, True)}|{_signed(rest, [*owners, *modules], False)}"
        elif not in_code:
            line = _signed(line, modules, False)
        lines.append(line)
    return "\n".join(lines)


def _stage_rows(kind: str, described: Mapping[str, str]) -> Iterator[str]:
    catalog = Catalog()
    for row in sorted(rows("stages"), key=lambda row: ("." in row["name"], row["name"])):
        name, stage = row["name"], catalog.stage(row["name"])
        # The page has a sentence each for the control's front-ends and the estimators that use no sensor.
        apart = name.startswith("heart-rate.") or row["takes"] == "anything"
        if row["kind"] == kind and catalog.owner("stage", name).distribution == BUILT_IN and not apart:
            takes = " + ".join(f"`{own}`" for own in row["takes"].split(" + "))
            words = " ".join([described.get(name, row["summary"]), *_notes(stage)])
            yield f"| `{name}` | {takes} | `{row['gives']}` | {words} |"


def _notes(stage: Any) -> Iterator[str]:
    if issubclass(stage, PulseExtractor) and overrides(stage(), PulseExtractor, "fit"):
        yield "*Learns in each fold.*"
    if aids := getattr(stage, "aids", ()):
        yield f"*Needs as aids:* {', '.join(f'`{aid}`' for aid in aids)}."
    if getattr(stage, "needs_calibration", False):
        yield "*Needs calibration.*"


def stages_page(page: str) -> str:
    described = dict(re.findall(r"^\| `([^`]+)` \|[^|]*\|[^|]*\| (.*?)(?: \*.*)? \|$", page, re.MULTILINE))

    def table(match: re.Match[str]) -> str:
        return match[1] + "".join(f"{row}\n" for row in _stage_rows(match[2].lower(), described))

    return re.sub(r"^(\| ([\w-]+) \| Takes \|.*\n.*\n)(?:\|.*\n)*", table, page, flags=re.MULTILINE)


PAGES = {"api.md": api_page, "stages.md": stages_page}

if __name__ == "__main__":
    for name, renew in PAGES.items():
        (DOCS / name).write_text(renew((DOCS / name).read_text(encoding="utf-8")), "utf-8", newline="\n")
