"""Train the network that marks QRS complexes: `python -m training.beats FOLDER`."""

import argparse
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from skemd._ecg import detection
from training.beat_examples import BeatExamples
from training.network import UNet, export, train

# Steps, learning rate, and the share of examples with a new rhythm. After the first round alone,
# the network takes some early beats for clicks.
_ROUNDS = ((26_000, 4e-3, 0.0), (9000, 1.5e-3, 0.3))


def _loss(network: UNet, batch: list[Tensor]) -> Tensor:
    features, targets = batch
    return functional.binary_cross_entropy_with_logits(network(features).flatten(1), targets)


def main() -> None:
    """Train, and write the weights into the package."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the checkpoints are kept")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(options.seed)
    examples = BeatExamples(options.seed, batch_size=24)
    network = UNet(3 * detection.FRAME, detection.FRAME, width=32, n_levels=6, n_taps=5)
    first = 0
    for number, (n_steps, learning_rate, examples.retimed_share) in enumerate(_ROUNDS, start=1):
        checkpoint = options.folder / f"beats_{number}.pt"
        steps, first = range(first, first + n_steps), first + n_steps
        train(network, _loss, examples, steps, learning_rate=learning_rate, checkpoint=checkpoint)
    export(network, "beats")


if __name__ == "__main__":
    main()
