"""Train the network that gives the gains: `python -m training.gains FOLDER`."""

import functools

import numpy as np

from skemd._ecg import bands, gains
from skemd._ecg.smoothing import Grid
from training.gain_examples import GainExamples
from training.gain_loss import PRICES, measure_loss
from training.network import UNet, export, prepare, train
from training.storage import Batch, StoredBatches, read_options

# After the first round alone, the network takes the sway of a moving body for ventricular waves.
_LATER_PRICES = PRICES | {
    "missing P waves": 32,
    "QT changes": 45,
    "ST episode": 30,
    "second heart": 100,
    "odd beats": 40,
    "ventricular run": 50,
    "faint QT changes": 50,
    "ST level": 9,
}
# The share of `--batches`, whether they are of wearables, the steps, learning rate and prices.
_ROUNDS = ((1, False, 26_000, 3e-3, PRICES), (0.2, True, 4000, 8e-4, _LATER_PRICES))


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
    prepare(options.seed)
    network = UNet(gains.N_FEATURES, gains.FRAME * gains.N_GAINS, width=48, n_levels=6, n_taps=1)
    network.last.bias.data += 2
    for number, (share, wearable, n_steps, rate, prices) in enumerate(_ROUNDS):
        folder, seed = options.folder / f"gains_{number + 1}", options.seed + number
        examples = functools.partial(GainExamples, seed, wearable=wearable)
        batches = _SplitBatches(folder, examples, round(share * options.batches), seed)
        loss, checkpoint = functools.partial(measure_loss, prices=prices), folder / "checkpoint.pt"
        train(network, loss, batches, range(n_steps), learning_rate=rate, checkpoint=checkpoint)
    export(network, "gains")


if __name__ == "__main__":
    main()
