"""Train the network that tells the phases of a beat: `python -m training.waves FOLDER`."""

import torch
from torch import Tensor

from skemd._ecg import waves
from training.network import UNet, export, prepare, train
from training.storage import StoredBatches, read_options
from training.wave_examples import N_LEADS, WaveExamples

_N_STEPS, _LEARNING_RATE = 12_000, 5e-3
_N_SIGNED = 4 * waves.FRAME  # The features that change sign with the lead.


def _surprise(log_odds: Tensor, phases: Tensor) -> Tensor:
    """Return the mean of -log(chance of the allowed phases). Phases lie along the second axis."""
    odds = (log_odds - log_odds.detach().amax(1, keepdim=True)).clamp(min=-30).exp()
    is_allowed = (phases[:, None] >> torch.arange(len(waves.Phase), dtype=torch.uint8)[:, None]) & 1
    return (odds.sum(1) / (odds * is_allowed).sum(1)).log().mean()


def _loss(network: UNet, batch: dict[str, Tensor]) -> Tensor:
    """Judge each lead's own phases, and those over all leads both from each and from their mean."""
    features, phases = batch["features"].float(), batch["phases"]
    features[torch.rand(len(features)) < 0.3, :, :_N_SIGNED] *= -1
    log_odds = network(features).reshape(*phases.shape, -1).permute(2, 0, 3, 1).contiguous()
    (own, overall), (own_phases, phases) = log_odds, phases.permute(2, 0, 1).contiguous()
    pooled = overall.unflatten(0, (-1, N_LEADS)).mean(1)
    # A gap in one lead leaves the phase unknown there, and known in the others.
    shared = phases.unflatten(0, (-1, N_LEADS)).amin(1)
    return _surprise(own, own_phases) + (_surprise(overall, phases) + _surprise(pooled, shared)) / 3


def main() -> None:
    """Train, and write the weights into the package."""
    options = read_options(__doc__, n_batches=2500)
    folder, seed = options.folder / "waves", options.seed
    batches = StoredBatches(folder, lambda: WaveExamples(seed), options.batches, seed)
    prepare(seed)
    n_in, n_out = batches[0]["features"].shape[2], waves.FRAME * waves.N_HEADS * len(waves.Phase)
    network = UNet(n_in, n_out, width=32, n_levels=6, n_taps=3)
    steps, checkpoint = range(_N_STEPS), folder / "checkpoint.pt"
    train(network, _loss, batches, steps, learning_rate=_LEARNING_RATE, checkpoint=checkpoint)
    export(network, "waves")


if __name__ == "__main__":
    main()
