"""Compare denoisers on real records, as in docs/quality.md: python -m benchmarks.quality."""

import argparse
import warnings

from benchmarks.quality import beats, comparison, field, findings
from benchmarks.quality.cases import RECORDS
from benchmarks.quality.methods import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", choices=["records", "field", "findings", "beats"], help="run one part"
    )
    parser.add_argument("--records", nargs="+", default=RECORDS, help="two or more")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--trials", type=int, help="a smaller size for all ensembles, to be quick")
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "No clear heartbeat")
    if len(args.records) < 2:
        parser.error("name two records or more: Chang's method learns from the other records")
    if args.only in (None, "records"):
        print(comparison.report(args.methods, args.records, args.trials))
    for name, part in (("field", field), ("findings", findings), ("beats", beats)):
        if args.only in (None, name):
            print(part.report(), end="\n\n")


if __name__ == "__main__":
    main()
