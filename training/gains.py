"""Train the network that gives the gains: `python -m training.gains FOLDER`."""

import numpy as np

from skemd._ecg import bands, gains
from skemd._ecg.smoothing import Grid
from training.gain_examples import GainExamples
from training.gain_loss import measure_loss
from training.network import UNet, export, prepare, train
from training.storage import Batch, StoredBatches, read_options

_N_STEPS, _LEARNING_RATE = 26_000, 3e-3


class _SplitBatches(StoredBatches):
    """The stored batches with their leads split into parts, which would fill too much disk."""

    def __getitem__(self, step: int) -> Batch:
        batch = super().__getitem__(step)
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
        batch["slow"] = parts.slow.astype(np.float32).reshape(len(parts.slow), n_layers, n_rows, -1)
        layers = (templates + residuals).astype(np.float32).reshape(n_layers, n_rows, n_times)
        _, batch["clean"], batch["finding"] = layers
        return batch


def main() -> None:
    """Make the examples, train, and write the weights into the package."""
    options = read_options(__doc__, n_batches=4800)
    folder, seed = options.folder / "gains", options.seed
    batches = _SplitBatches(folder, lambda: GainExamples(seed), options.batches, seed)
    prepare(seed)
    n_features = batches[0]["features"].shape[2]
    network = UNet(n_features, gains.FRAME * gains.N_GAINS, width=48, n_levels=6, n_taps=1)
    network.last.bias.data += 2
    steps, checkpoint = range(_N_STEPS), folder / "checkpoint.pt"
    train(
        network, measure_loss, batches, steps, learning_rate=_LEARNING_RATE, checkpoint=checkpoint
    )
    export(network, "gains")


if __name__ == "__main__":
    main()
