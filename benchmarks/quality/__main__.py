"""Compare denoisers on MIT-BIH records, as in docs/quality.md: python -m benchmarks.quality."""

import argparse
import tempfile

from benchmarks.quality import comparison, findings
from benchmarks.quality.cases import RECORDS
from benchmarks.quality.methods import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["records", "findings"], help="run one part")
    parser.add_argument("--records", nargs="+", default=RECORDS, help="two or more")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--cache", help="folder for results, to resume an interrupted run")
    args = parser.parse_args()
    if len(args.records) < 2:
        parser.error("name two records or more: Chang's method learns from the other records")
    if args.only != "findings":
        with tempfile.TemporaryDirectory() as folder:
            print(comparison.report(args.methods, args.records, args.cache or folder))
    if args.only != "records":
        print(findings.report())


if __name__ == "__main__":
    main()
