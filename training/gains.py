"""Train the network that gives the gains: `python -m training.gains FOLDER`."""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from skemd._ecg import bands, gains
from skemd._ecg.smoothing import Grid
from training.gain_examples import GainExamples
from training.hearts import FINDINGS
from training.network import UNet, export, train

_FLOOR = 1e-3  # Of the error. Without it, the reward for leaving a clean lead alone outweighs all.
_DISTORTION = 0.2  # What an error costs on top, if it is a loss of ECG and not noise that is left.
# Decibels that it costs to lose all of a finding. It has too little energy to count in the error.
_PRICES = {"missing P waves": 9, "QT changes": 10, "lone P waves": 20, "second heart": 20}
_USUAL_PRICE = 10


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
        batch["finding"] = (templates + residuals)[-n_rows:].astype(np.float32)
        batch["prices"] = np.float32([_PRICES.get(name, _USUAL_PRICE) for name in FINDINGS])[
            batch["kinds"]
        ]
        return batch


def _smooth(rows: Tensor, seconds: float, fs: float) -> Tensor:
    reach = int(seconds * fs / 2)
    sums = functional.pad(rows, (reach + 1, reach), "replicate").cumsum(1)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)


def _loss(network: UNet, batch: dict[str, Tensor]) -> Tensor:
    fs, fast, slow = float(batch["fs"]), batch["fast"], batch["slow"]
    noise, usable = batch["noise"].float(), batch["usable"].float()
    (n_rows, n_times), n_octaves = noise.shape, len(fast) // 2
    log_odds = network(batch["features"].float()).reshape(n_rows, -1, gains.N_GAINS)
    cuts = torch.sigmoid(-log_odds).permute(2, 0, 1)
    fast_cuts = cuts[: 2 * bands.N_OCTAVES].unflatten(0, (2, -1))[:, -n_octaves:].flatten(0, 1)
    fast_cuts = functional.interpolate(fast_cuts, n_times, mode="linear")
    slow_removed = (slow * cuts[2 * bands.N_OCTAVES :, None]).sum(0)
    removed = (fast * fast_cuts[:, None]).sum(0)
    removed = removed + functional.interpolate(slow_removed, n_times, mode="linear")

    def centred(rows: Tensor) -> Tensor:
        level = (rows * usable).sum(1, keepdim=True) / (usable.sum(1, keepdim=True) + 1)
        return (rows - level) * usable

    error, distortion, lost = centred(noise - removed[0]), centred(removed[1]), removed[2]
    squares = error.square() + _DISTORTION * distortion.square()
    loss = 6 * torch.log10(squares.mean(1) + _FLOOR)
    # Stretch by stretch too, so that a burst does not excuse the error around it.
    loss = loss + 4 * torch.log10(squares.unflatten(1, (6, -1)).mean(2) + _FLOOR).mean(1)

    # What a cardiologist measures from the PR segment: the height of R, and the level of ST.
    in_qrs, level = batch["in_qrs"] * usable, _smooth(error, 0.02, fs)
    baseline = level.roll(round(0.08 * fs), 1)
    for measured, floor in ((error, 0.04), (level.roll(-round(0.11 * fs), 1), 0.02)):
        wrong = (in_qrs * (measured - baseline).abs()).sum(1) / (in_qrs.sum(1) + 1)
        loss = loss + 6 * torch.log10(wrong + floor)

    # A wave in a pause could pass for a beat, and the template there is one.
    drawn = (fast[:n_octaves, 0] * (1 - fast_cuts[:n_octaves])).sum(0)
    for excess in ((error.abs() - 0.6).relu(), (drawn.abs() - 0.3).relu()):
        loss = loss + 4 * torch.log1p((batch["in_pause"] * excess).amax(1) ** 2)

    # A finding is worth less where the noise among its own frequencies buries it anyway.
    wave = (batch["finding"] - _smooth(batch["finding"], 0.5, fs)) * usable
    share_lost = ((wave * lost).mean(1) / ((wave * batch["finding"]).mean(1).abs() + 1e-5)).clamp(
        -1.2, 1.2
    )
    masking = (_smooth(noise, 0.03, fs) - _smooth(noise, 0.4, fs)).square().mean(1)
    penalty = share_lost.square() + 0.15 * share_lost.abs()
    loss = loss + batch["prices"] * penalty / (1 + (masking / 0.1) ** 2)

    is_clean = ~noise.any(1)
    return (loss + 3 * is_clean * cuts[: 2 * bands.N_OCTAVES].mean((0, 2))).mean()


def main() -> None:
    """Make the examples, train, and write the weights into the package."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where 10 GB of examples and the checkpoint go")
    parser.add_argument("--batches", type=int, default=3600)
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
        _loss,
        Batches(paths, options.seed),
        range(options.steps),
        learning_rate=3e-3,
        checkpoint=checkpoint,
    )
    export(network, "gains")


if __name__ == "__main__":
    main()
