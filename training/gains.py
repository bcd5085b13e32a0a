"""Train the network that gives the gains: `python -m training.gains FOLDER`."""

import argparse
import functools
from pathlib import Path

import numpy as np
import torch

from skemd._ecg import bands, gains
from skemd._ecg.smoothing import Grid
from training.gain_examples import GainExamples
from training.gain_loss import PRICES, measure_loss
from training.network import UNet, export, train

# Steps, learning rate and prices. After the first round alone, the network evens out the beats' own
# small differences too readily.
_ROUNDS = (
    (22_000, 3e-3, PRICES),
    (
        4000,
        7e-4,
        PRICES
        | {
            "faint QT changes": 40,
            "missing P waves": 25,
            "second heart": 60,
            "ventricular run": 80,
        },
    ),
)


class Batches:
    """The stored batches, in a new order on each pass, with their leads split into parts."""

    def __init__(self, paths: list[Path], seed: int) -> None:
        self.paths, self.seed = paths, seed

    def __getitem__(self, step: int) -> dict[str, np.ndarray]:
        n_passes, place = divmod(step, len(self.paths))
        order = np.random.default_rng([self.seed, n_passes]).permutation(len(self.paths))
        batch = dict(np.load(self.paths[order[place]]))
        fs, (n_layers, n_rows, n_times) = float(batch["fs"]), batch["templates"].shape
        templates, residuals = (
            batch.pop(name).reshape(-1, n_times).astype(np.float64)
            for name in ("templates", "residuals")
        )
        uncertainty = np.tile(batch.pop("uncertainty").astype(np.float64), (n_layers, 1))
        grid = Grid(np.ones(templates.shape), fs, gains.BLOCK_RATE)
        parts = bands.split(templates, residuals, uncertainty, grid)
        fast = np.concatenate([parts.template, parts.residual], dtype=np.float32)
        # Layers are the noisy lead, the clean one and the finding.
        batch["fast"] = fast.reshape(-1, n_layers, n_rows, n_times)
        batch["slow"] = parts.slow.astype(np.float32).reshape(
            -1, n_layers, n_rows, parts.slow.shape[2]
        )
        layers = (templates + residuals).astype(np.float32).reshape(n_layers, n_rows, n_times)
        _, batch["clean"], batch["finding"] = layers
        return batch


def main() -> None:
    """Make the examples, train, and write the weights into the package."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where 14 GB of examples and the checkpoint go")
    parser.add_argument("--batches", type=int, default=4800)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    paths = [options.folder / f"batch_{number}.npz" for number in range(options.batches)]
    if not all(path.exists() for path in paths):
        examples = GainExamples(options.seed)
        for number, path in enumerate(paths):
            if not path.exists():
                examples.save(number, path)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    n_features = np.load(paths[0])["features"].shape[2]
    network = UNet(n_features, gains.FRAME * gains.N_GAINS, width=48, n_levels=6, n_taps=1)
    network.last.bias.data += 2
    batches, first = Batches(paths, options.seed), 0
    for number, (n_steps, learning_rate, prices) in enumerate(_ROUNDS, start=1):
        steps, first = range(first, first + n_steps), first + n_steps
        train(
            network,
            functools.partial(measure_loss, prices=prices),
            batches,
            steps,
            learning_rate=learning_rate,
            checkpoint=options.folder / f"gains_{number}.pt",
            uses_muon=True,
        )
    export(network, "gains")


if __name__ == "__main__":
    main()
