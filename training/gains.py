"""Train the network that gives the gains: `python -m training.gains FOLDER`."""

import argparse
from pathlib import Path

import numpy as np
import torch

from skemd._ecg import bands, gains
from skemd._ecg.smoothing import Grid
from training.gain_examples import GainExamples
from training.gain_loss import measure_loss
from training.network import UNet, export, train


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
        parts = bands.split(
            templates, residuals, Grid(np.ones(templates.shape), fs, gains.BLOCK_RATE)
        )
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
    parser.add_argument("folder", type=Path, help="where 15 GB of examples and the checkpoint go")
    parser.add_argument("--batches", type=int, default=5400)
    parser.add_argument("--steps", type=int, default=20_000)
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
    checkpoint = options.folder / "gains.pt"
    train(
        network,
        measure_loss,
        Batches(paths, options.seed),
        range(options.steps),
        learning_rate=3e-3,
        checkpoint=checkpoint,
    )
    export(network, "gains")


if __name__ == "__main__":
    main()
