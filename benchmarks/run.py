"""Measure every claim of docs/performance.md: python benchmarks/run.py [NAME]..."""

import importlib
import sys
from pathlib import Path

from tabulate import tabulate
from timing import Skipped


def main(chosen: list[str]) -> int:
    names = sorted({path.stem for path in Path(__file__).parent.glob("*.py")} - {"run", "timing"})
    if unknown := set(chosen) - set(names):
        print(f"No benchmark {', '.join(sorted(unknown))}. Known: {', '.join(names)}.", file=sys.stderr)
        return 2
    results = []
    for name in chosen or names:
        print(f"{name}...", file=sys.stderr)
        try:
            results += [(name, result) for result in importlib.import_module(name).measure()]
        except Skipped as reason:
            print(f"{name} skipped: {reason}", file=sys.stderr)
    rows = [
        (name, r.claim, f"{r.value:.3g}", f"{'≤' if r.at_most else '≥'} {r.goal:g}", r.holds, r.detail)
        for name, r in results
    ]
    headers = ("benchmark", "claim", "measured", "goal", "holds", "from")
    print(tabulate(rows, headers, tablefmt="github", disable_numparse=True))
    return int(not all(result.holds for _, result in results))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
