"""Regenerate docs/papers.md, its tables and its pictures: python -m benchmarks.papers."""

import argparse
from collections.abc import Callable

from joblib import Memory, parallel_config

from benchmarks.tables import DOCS

from . import chang, mohguen, xu, zhao
from .page import tidy

SUMMARY = """\
# The papers, reproduced

Four of skemd's [recipes](recipes.md) are the methods of four papers on denoising ECG with EMD. This
page repeats each paper's experiment, and says which of its results we could confirm. In the tables,
our figure comes first and **the paper's is in brackets**.

Each experiment here has the noise that its paper chose. [Quality](quality.md#on-mit-bih-records)
compares all four methods under the same ten noises, and there they do much less well.

[The full tables](tables/papers.md) give each protocol, and each recipe's docstring says where it
departs from its paper. `python -m benchmarks.papers` writes both pages, in about five minutes on
one core. It uses the MIT-BIH Arrhythmia Database (Moody and Mark 2001) and the Noise Stress Test
Database (Moody et al. 1984), both under ODC-By 1.0.
"""
TABLES = """\
---
orphan: true
---

# The papers' tables

The figures behind [the summary](../papers.md), with **the paper's in brackets**.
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
    sections = []
    with parallel_config(backend="threading", n_jobs=args.jobs):
        for paper in (mohguen, xu, zhao, chang):
            print(paper.__doc__, flush=True)
            sections.append(paper.section(cached))
    summaries, tables = zip(*sections, strict=True)
    for name, opening, parts in (("papers", SUMMARY, summaries), ("tables/papers", TABLES, tables)):
        (DOCS / f"{name}.md").write_text("\n".join([opening, *map(tidy, parts)]), encoding="utf-8")


if __name__ == "__main__":
    main()
