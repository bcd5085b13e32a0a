"""Train the network that marks QRS complexes: `python -m training.beats FOLDER`."""

import torch
from torch import Tensor
from torch.nn import functional

from skemd._ecg import detection
from training.beat_examples import BeatExamples
from training.network import UNet, export, prepare, train
from training.storage import StoredBatches, read_options

_N_STEPS, _LEARNING_RATE = 28_000, 4e-3


def _loss(network: UNet, batch: dict[str, Tensor]) -> Tensor:
    """Judge each row by the series of marks that it is nearer to."""
    features, targets = batch["features"].float(), batch["targets"].float()
    features[
        torch.rand(len(features)) < 0.15
    ] *= -1  # In noise, a lead may end up either way round.
    log_odds = network(features).flatten(1)[:, None].expand_as(targets)
    losses = functional.binary_cross_entropy_with_logits(log_odds, targets, reduction="none")
    return losses.mean(2).amin(1).mean()


def main() -> None:
    """Train, and write the weights into the package."""
    options = read_options(__doc__, n_batches=8000)
    folder, seed = options.folder / "beats", options.seed
    batches = StoredBatches(folder, lambda: BeatExamples(seed, 24), options.batches, seed)
    prepare(seed)
    network = UNet(3 * detection.FRAME, detection.FRAME, width=32, n_levels=6, n_taps=5)
    steps, checkpoint = range(_N_STEPS), folder / "checkpoint.pt"
    train(network, _loss, batches, steps, learning_rate=_LEARNING_RATE, checkpoint=checkpoint)
    export(network, "beats")


if __name__ == "__main__":
    main()
