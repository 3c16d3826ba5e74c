"""The checks of `cuffless check`, for a plugin's own tests.

@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    assert_conforms("my-method", check)
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cuffless.api import checking
from cuffless.api.checking import CHECKS
from cuffless.errors import unknown

__all__ = ["CHECKS", "assert_conforms"]

_findings: dict[str, list[checking.Finding]] = {}


def assert_conforms(
    name: str,
    check: str | None = None,
    *,
    dataset: str | Path | None = None,
    settings: Mapping[str, Any] | None = None,
    plugins: Sequence[str | Path] = (),
) -> None:
    """Raise `AssertionError`, with the fix, if the method fails this check, or any check if none is named.

    The checks run once per process for the same arguments, which are those of `cuffless.check`.
    """
    __tracebackhide__ = True
    if check is not None and check not in CHECKS:
        raise unknown("check", check, CHECKS)
    key = repr((name, dataset, settings, [(file, Path(file).read_bytes()) for file in plugins]))
    if key not in _findings:
        _findings[key] = checking.check(name, dataset=dataset, settings=settings, plugins=plugins)
    findings = [finding for finding in _findings[key] if check in (None, finding.check)]
    failed = [finding for finding in findings if finding.outcome == "failed"]
    if not failed and not any(finding.outcome == "passed" for finding in findings):
        failed = [
            finding for finding in _findings[key] if finding.outcome == "failed"
        ]  # what kept it from running
    if failed:
        raise AssertionError("\n".join(f"{f.method} {f.route}: {f.check}: {f.message}" for f in failed))
