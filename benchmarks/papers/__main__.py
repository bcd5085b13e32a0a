"""Regenerate docs/papers.md and its pictures: python -m benchmarks.papers."""

import argparse
from collections.abc import Callable

from joblib import Memory, parallel_config

from . import chang, mohguen, xu, zhao
from .page import DOCS

INTRODUCTION = """\
# The papers, reproduced

skemd's figures beside those of the four papers behind its [recipes](steps.md#recipes). In the
tables, **the paper's figure is in brackets**.

`python -m benchmarks.papers` writes this page and its pictures, from a clone with the `all` extra
installed. It takes about ten minutes of one core. Records come from `SKEMD_DATA`, or else from
PhysioNet: the MIT-BIH Arrhythmia Database (Moody and Mark 2001) and Noise Stress Test Database
(Moody, Muldrow and Mark 1984), both under ODC-By 1.0.
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=-1, help="threads; all cores by default")
    parser.add_argument(
        "--cache",
        metavar="FOLDER",
        help="keep results here, so that an interrupted run resumes; empty it when skemd changes",
    )
    args = parser.parse_args()
    cached: Callable = Memory(args.cache, verbose=0).cache
    parts = [INTRODUCTION]
    with parallel_config(backend="threading", n_jobs=args.jobs):
        for paper in (mohguen, xu, zhao, chang):
            print(paper.__doc__, flush=True)
            parts.append(paper.section(cached))
    (DOCS / "papers.md").write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
