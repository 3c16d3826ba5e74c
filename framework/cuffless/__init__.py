"""Compare cuffless blood-pressure methods on people they have never seen.

Each command has a function here. They are imported on first use, to keep the command line quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cuffless.errors import DataWarning, InputError

if TYPE_CHECKING:
    from cuffless.api.running import Result, demo, run
    from cuffless.api.scoring import score

_MODULES = {
    "api.running": ("Result", "demo", "run"),
    "api.scoring": ("score",),
    "api.listing": ("available",),
    "api.simulating": ("simulate",),
    "api.reporting": ("make_report",),
    "api.verifying": ("Verification", "verify"),
    "api.models": ("fit", "predict"),
    "api.checking": ("check",),
    "api.scaffolding": ("new_plugin",),
    "api.caching": ("CacheInfo", "cache_clear", "cache_info"),
    "inspection.api": ("Inspection", "inspect"),
}

__all__ = ["DataWarning", "InputError", "Result", "demo", "run", "score"]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"cuffless.{module}"), name)
    raise AttributeError(f"module 'cuffless' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
