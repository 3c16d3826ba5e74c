"""From a method's name to its three configured stages on one dataset."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cuffless.errors import InputError, unknown
from cuffless.harness.chaining import Chained
from cuffless.harness.items import REFERENCE
from cuffless.harness.parameters import build, further_names, parameter_names
from cuffless.plugin import Estimator, FrontEnd, Method, PulseExtractor, Recording, Route
from cuffless.plugin.discovery import Catalog
from cuffless.plugin.stages import Learner, Stage

ROLES: Mapping[str, type[Stage]] = {
    "front-end": FrontEnd,
    "extractor": PulseExtractor,
    "estimator": Estimator,
}


@dataclass(frozen=True, eq=False)
class Chain:
    """A route's stages, configured but not fitted."""

    route: Route
    frontend: FrontEnd | None
    extractor: PulseExtractor | None
    estimator: Estimator
    knows_condition: bool = False  # only the control of that name, which gets it as its signal

    @property
    def learners(self) -> list[Learner]:
        return [stage for stage in (self.extractor, self.estimator) if stage]

    @property
    def channels(self) -> list[str]:
        """All that it cannot do without, in training at least."""
        inputs = self.frontend.channels if self.frontend else ()
        return list(dict.fromkeys([*inputs, *(aid for stage in self.learners for aid in stage.aids)]))

    def stages(self) -> Iterator[tuple[str, str, Stage]]:
        """The role, registered name and instance of each stage there is."""
        instances = (self.frontend, self.extractor, self.estimator)
        for role, name, stage in zip(ROLES, stage_names(self.route), instances, strict=True):
            if name and stage:
                yield role, name, stage


def stage_names(route: Route) -> tuple[str | None, str | None, str]:
    return route.frontend, route.extractor, route.estimator


def role_of(kind: type[Stage]) -> str:
    return next((role for role, base in ROLES.items() if issubclass(kind, base)), "stage")


def find_method(catalog: Catalog, name: str) -> Method:
    """A registered method, or the one that FRONTEND+EXTRACTOR+ESTIMATOR spells."""
    if name in catalog.names("method") or "+" not in name:
        method = catalog.method(name)
        if not isinstance(method, Chained):
            return method
    else:
        parts = [part.strip() for part in name.split("+")]
        if len(parts) > 3:
            raise InputError(f"{name!r} has {len(parts)} stages. A chain is FRONTEND+EXTRACTOR+ESTIMATOR.")
        route = Route("chain", parts[0], parts[1] if len(parts) == 3 else None, parts[-1])
        method = Method(name, (route,), "Stages chained on the command line.")
    try:
        _stage_classes(catalog, method.routes[0])
    except Exception as error:
        # A stage that cannot be imported is no mistake of the user's; it fails later, with its method alone.
        if isinstance(error, InputError):
            raise
    return method


def build_chains(
    catalog: Catalog, method: Method, label: str, preset: str, settings: Mapping[str, Any]
) -> list[Chain]:
    """One chain per route. A setting reaches every stage that has a parameter of its name."""
    kinds = [_stage_classes(catalog, route) for route in method.routes]
    used = {kind for own in kinds for kind in own if kind}
    known = {name for kind in used for name in (*parameter_names(kind), *further_names(kind, settings))}
    for name in settings.keys() - known:
        raise unknown(f"parameter of {label}", name, known)
    chains = []
    for route, own in zip(method.routes, kinds, strict=True):
        stages: list[Any] = [
            kind and build(kind, preset, settings, label, catalog.instance(name))
            for kind, name in zip(own, stage_names(route), strict=True)
        ]
        chains.append(Chain(route, *stages))
    return chains


def choose_chain(
    chains: Sequence[Chain], recordings: Sequence[Recording], tested: Sequence[Recording] = ()
) -> int | None:
    """The place of the first that most recordings allow; failing that, of the first that any does.

    Recordings that are only `tested` must allow it too, but need no aids.
    """

    def share(among: Sequence[Recording], channels: Sequence[str]) -> float:
        return sum(r.channels.keys() >= set(channels) for r in among) / len(among) if among else 1.0

    shares = [
        min(
            share(recordings, chain.channels),
            share(tested, chain.frontend.channels if chain.frontend else ()),
        )
        for chain in chains
    ]
    most = [place for place, found in enumerate(shares) if found >= 0.5]
    return next(iter(most or [place for place, found in enumerate(shares) if found]), None)


def lacking(chains: Sequence[Chain]) -> str:
    return "needs " + " or ".join(dict.fromkeys(" + ".join(chain.channels) for chain in chains))


def _stage_classes(catalog: Catalog, route: Route) -> list[Any]:
    """Refuses a route whose stages are not in their places or whose types do not meet."""
    kinds: list[Any] = []
    before: tuple[str, type] | None = None
    for role, name in zip(ROLES, stage_names(route), strict=True):
        kind = catalog.stage(name) if name else None
        kinds.append(kind)
        if not name or not kind:
            continue
        for declared in ("channels", "optional_channels", "aids", "optional_aids"):
            if isinstance(value := getattr(kind, declared, ()), str):
                raise TypeError(f'{name} must declare {declared} = ("{value}",), with the comma')
        if issubclass(kind, FrontEnd) and not hasattr(kind, "channels"):
            raise InputError(f'{name} must name the signals that it reads, as in channels = ("ppg",).')
        if role_of(kind) != role:
            problem = f"{name} is in the {role}'s place, but is of the kind {role_of(kind)}"
        elif before and not issubclass(before[1], kind.takes):
            problem = f"{before[0]} gives {before[1].__name__}, but {name} takes {kind.takes.__name__}"
            problem += (
                f". If it is yours and can use that, declare `takes = {before[1].__name__}` in its class"
            )
        elif role == "extractor" and not before:
            problem = f"{name} has no front-end before it"
        elif issubclass(kind, FrontEnd) and REFERENCE in (*kind.channels, *kind.optional_channels):
            raise InputError(
                f"{name} asks for {REFERENCE}, which is the label. Declare it in `aids` instead."
            )
        else:
            before = (name, kind.gives)
            continue
        fitting = ", ".join(_fitting(catalog, role, before[1] if before else None)) or "none installed"
        raise InputError(f"{problem}. The {role}s that would fit: {fitting}.")
    return kinds


def _fitting(catalog: Catalog, role: str, given: type | None) -> Iterator[str]:
    for name in catalog.names("stage"):
        try:
            kind = catalog.stage(name)
        except Exception:
            continue  # a broken stage fits nowhere
        if role_of(kind) == role and (given is None or issubclass(given, kind.takes)):
            yield name
