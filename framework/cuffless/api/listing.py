"""`list`."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cuffless.api.messages import open_catalog
from cuffless.errors import describe, unknown
from cuffless.harness.protocols import PROTOCOLS
from cuffless.plugin.discovery import Catalog
from cuffless.plugin.hooks import API_VERSION

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]


def available(kind: str = "methods", *, plugins: Sequence[str | Path] = ()) -> "pd.DataFrame":
    """What there is of "methods", "stages", "datasets", "protocols" or "plugins", one row each."""
    import pandas as pd

    return pd.DataFrame(rows(kind, plugins))


def rows(kind: str, plugins: Sequence[str | Path] = ()) -> list[Row]:
    """The same without pandas, whose import would triple the command's time."""
    if kind not in _KINDS:
        raise unknown("kind", kind, _KINDS)
    return list(_KINDS[kind](open_catalog(plugins)))


def _methods(catalog: Catalog) -> Iterator[Row]:
    for name in catalog.names("method"):
        method = catalog.method(name)
        yield {
            "name": name,
            "plugin": catalog.owner("method", name).name,
            "routes": [route.name for route in method.routes],
            "summary": method.summary,
            "citation": method.citation,
            "baseline": method.baseline,
        }


def _stages(catalog: Catalog) -> Iterator[Row]:
    from cuffless.harness.chains import role_of
    from cuffless.harness.parameters import defaults

    for name in catalog.names("stage"):
        row = {"name": name, "plugin": catalog.owner("stage", name).name}
        try:
            kind = catalog.stage(name)
            takes = " + ".join(getattr(kind, "channels", ())) or kind.takes.__name__.replace(
                "object", "anything"
            )
            summary = (kind.__doc__ or "").strip().split("\n\n")[0]
            details = (role_of(kind), takes, kind.gives.__name__, " ".join(summary.split()), defaults(kind))
        except Exception as error:
            details = ("broken", "", "", describe(error), {})
        yield row | dict(zip(("kind", "takes", "gives", "summary", "parameters"), details, strict=True))


def _datasets(catalog: Catalog) -> Iterator[Row]:
    for name in catalog.names("dataset"):
        info, plugin = catalog.dataset(name), catalog.owner("dataset", name).name
        yield {
            "name": name,
            "plugin": plugin,
            "summary": info.summary,
            "licence": info.licence,
            "citation": info.citation,
        }


def _protocols(catalog: Catalog) -> Iterator[Row]:
    return ({"name": protocol.name, "summary": protocol.summary} for protocol in PROTOCOLS.values())


def _plugins(catalog: Catalog) -> Iterator[Row]:
    from cuffless.plugin.registry import read_registry

    listings = {listing.name: listing for listing in read_registry()}
    for plugin in catalog.plugins:
        listing = listings.pop(plugin.name, None)
        yield {
            "name": plugin.name,
            "status": "broken" if plugin.problem else "installed",
            "version": plugin.version,
            "summary": plugin.problem or (listing.summary if listing else ""),
            "install": "",
            **{f"{kind}s": list(plugin.supplies.get(kind, ())) for kind in ("method", "stage", "dataset")},
        }
    for listing in listings.values():
        yield {
            "name": listing.name,
            "status": "available",
            "version": "",
            "summary": listing.summary + " (needs a newer cuffless)" * (listing.api > API_VERSION),
            "install": listing.install_command,
            "methods": listing.methods,
            "stages": listing.stages,
            "datasets": listing.datasets,
        }


_KINDS: dict[str, Callable[[Catalog], Iterator[Row]]] = {
    "methods": _methods,
    "stages": _stages,
    "datasets": _datasets,
    "protocols": _protocols,
    "plugins": _plugins,
}
