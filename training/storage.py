"""Examples on disk. Making one costs more than learning from it, so each serves several times."""

import argparse
import multiprocessing
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

Batch = dict[str, Any]


def read_options(description: str | None, n_batches: int) -> argparse.Namespace:
    """Read the command line that the training scripts share."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="where the examples and checkpoints are kept")
    parser.add_argument("--batches", type=int, default=n_batches)
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


class StoredBatches:
    """Batches in `folder`, in a new order on each pass. Those that are missing are made first."""

    def __init__(
        self, folder: Path, make_examples: Callable[[], Any], n_batches: int, seed: int
    ) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.paths, self.seed = [folder / f"{number}.npz" for number in range(n_batches)], seed
        if missing := [path for path in self.paths if not path.exists()]:
            examples = make_examples()
            helper = multiprocessing.Process(target=_store, args=(examples, missing[1::2]))
            helper.start()
            _store(examples, missing[::2])
            helper.join()

    def __getitem__(self, step: int) -> Batch:
        n_passes, place = divmod(step, len(self.paths))
        order = np.random.default_rng([self.seed, n_passes]).permutation(len(self.paths))
        return dict(np.load(self.paths[order[place]]))


def _store(examples: Any, paths: list[Path]) -> None:
    for path in paths:
        unfinished = path.with_suffix(".unfinished.npz")
        np.savez(unfinished, **examples[int(path.stem)])
        unfinished.rename(path)
