"""Measure the tables of docs/learning.md, and write them: python -m benchmarks.learned."""

import argparse
import warnings

from benchmarks.learned import pipelines, qt
from benchmarks.tables import publish

PARTS = {"all-noises": pipelines.all_noises, "qt": qt.tables, "elsewhere": pipelines.elsewhere}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--print", action="store_true", help="leave the manual as it is")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    warnings.filterwarnings("ignore", "No clear heartbeat")  # Heavy noise hides the beats.
    for part in args.parts or PARTS:
        publish(PARTS[part](), write=not args.print)


if __name__ == "__main__":
    main()
