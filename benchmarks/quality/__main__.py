"""Measure the tables of docs/quality.md, and write them: python -m benchmarks.quality [PART...]."""

import argparse
import warnings

from benchmarks.quality import (
    beats,
    census,
    comparison,
    field,
    findings,
    simulated,
    usability,
    waves,
    wearables,
)
from benchmarks.quality.methods import METHODS
from benchmarks.tables import publish


def main() -> None:
    parts = {
        "methods": lambda: comparison.methods(args.methods or list(METHODS)),
        "held-out": comparison.held_out,
        "census": census.tables,
        "local": comparison.local_recipe,
        "wearables": wearables.tables,
        "findings": findings.tables,
        "simulated": simulated.tables,
        "hearts": field.tables,
        "beats": beats.tables,
        "usability": usability.tables,
        "waves": waves.tables,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--print", action="store_true", help="leave the manual as it is")
    parser.add_argument(
        "--methods", nargs="+", choices=METHODS, help="compare only these; implies --print"
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    # Fibrillation has no beats, and heavy noise hides them.
    warnings.filterwarnings("ignore", "No clear heartbeat|The error is undefined")
    for part in args.parts or parts:
        publish(parts[part](), write=not (args.print or args.methods))


if __name__ == "__main__":
    main()
