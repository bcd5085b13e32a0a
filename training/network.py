"""The networks in PyTorch, and the loop that trains one. `skemd/_ecg/network.py` runs them."""

import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.optim.lr_scheduler import OneCycleLR
from torch.utils.data import DataLoader

WEIGHTS = Path(__file__).parents[1] / "skemd" / "_ecg" / "weights"
_STEPS_PER_CHECKPOINT = 1000


class UNet(nn.Module):
    """From (n_rows, n_frames, n_in) to (n_rows, n_frames, n_out)."""

    def __init__(self, n_in: int, n_out: int, *, width: int, n_levels: int, n_taps: int) -> None:
        super().__init__()
        self.first = nn.Conv1d(n_in, width, n_taps, padding="same")
        self.down, self.across, self.up = (
            nn.ModuleList(nn.Conv1d(width, width, 3, padding=1) for _ in range(n_levels))
            for _ in range(3)
        )
        self.last = nn.Conv1d(width, n_out, 1)

    def forward(self, features: Tensor) -> Tensor:
        """Return the log odds."""
        # As images of one line with their channels last, which PyTorch convolves faster.
        hidden, finer_levels = _convolve(self.first, features[:, None].permute(0, 3, 1, 2)), []
        for down, across in zip(self.down, self.across, strict=True):
            hidden = hidden + _convolve(down, hidden.relu())
            hidden = hidden + _convolve(across, hidden.relu())
            finer_levels.append(hidden)
            hidden = functional.max_pool2d(hidden, (1, 2), ceil_mode=True)
        for up, finer in zip(reversed(self.up), reversed(finer_levels), strict=True):
            coarser = functional.interpolate(hidden, scale_factor=(1.0, 2.0))
            hidden = (finer + coarser[..., : finer.shape[3]]) / 2
            hidden = hidden + _convolve(up, hidden.relu())
        return _convolve(self.last, hidden.relu())[:, :, 0].transpose(1, 2)


def _convolve(layer: nn.Conv1d, lines: Tensor) -> Tensor:
    padding = (0, layer.kernel_size[0] // 2)
    return functional.conv2d(lines, layer.weight[:, :, None], layer.bias, padding=padding)


class _Muon(torch.optim.Optimizer):
    """Momentum that is made orthogonal (Jordan et al. 2024), at the size of AdamW's steps.

    PyTorch's own works in bfloat16, which on many processors takes as long as the gradients.
    """

    def __init__(self, kernels: list[Tensor]) -> None:
        super().__init__(kernels, {"lr": 1e-3, "momentum": 0.95, "weight_decay": 0.04})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for shape in {kernel.shape for kernel in group["params"]}:
            kernels = [kernel for kernel in group["params"] if kernel.shape == shape]
            gradients = torch.stack([kernel.grad.flatten(1) for kernel in kernels])
            mean = self.state[kernels[0]].setdefault("mean", torch.zeros_like(gradients))
            mean.lerp_(gradients, 1 - group["momentum"])
            steps = gradients.lerp(mean, group["momentum"])
            steps /= steps.norm(dim=(1, 2), keepdim=True) + 1e-7
            for _ in range(5):  # Newton-Schulz iterations.
                gram = steps @ steps.mT
                steps = 3.4445 * steps + (2.0315 * gram @ gram - 4.775 * gram) @ steps
            size = 0.2 * max(steps.shape[1:]) ** 0.5 * group["lr"]
            for kernel, step in zip(kernels, steps, strict=True):
                kernel.mul_(1 - group["lr"] * group["weight_decay"])
                kernel.sub_(step.view(shape), alpha=size)


def _make_optimisers(network: UNet) -> list[torch.optim.Optimizer]:
    inner = {p for p in network.parameters() if p.ndim == 3} - {network.last.weight}
    by_adam = [p for p in network.parameters() if p not in inner]
    by_muon = [p for p in network.parameters() if p in inner]
    return [torch.optim.AdamW(by_adam, weight_decay=0.02, fused=True), _Muon(by_muon)]


def prepare(seed: int) -> None:
    """Seed PyTorch, and leave the second core to whatever makes the batches."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)


def train(
    network: UNet,
    loss_of: Callable[[UNet, Any], Tensor],
    batches: Any,
    steps: range,
    *,
    learning_rate: float,
    checkpoint: Path,
) -> None:
    """Learn from `batches[step]` for each of `steps`, going on from any `checkpoint`."""
    optimisers = _make_optimisers(network)
    cycle = {"pct_start": 0.03, "anneal_strategy": "linear", "cycle_momentum": False}
    schedules = [OneCycleLR(each, learning_rate, len(steps), **cycle) for each in optimisers]
    parts = [network, *optimisers, *schedules]
    if checkpoint.exists():
        for part, state in zip(parts, torch.load(checkpoint), strict=True):
            part.load_state_dict(state)
    losses, start, n_done = [], time.monotonic(), schedules[0].last_epoch
    loader = DataLoader(batches, None, sampler=steps[n_done:], num_workers=1)
    for number, batch in enumerate(loader, start=n_done + 1):
        loss = loss_of(network, batch)
        network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True)
        for part in (*optimisers, *schedules):
            part.step()
        losses.append(loss.item())
        if number % _STEPS_PER_CHECKPOINT == 0:
            torch.save([part.state_dict() for part in parts], checkpoint)
            print(
                f"step {number}: {np.mean(losses):.4f}, {time.monotonic() - start:.0f} s",
                flush=True,
            )
            losses.clear()


def export(network: UNet, name: str) -> None:
    """Write the weights into the package, with taps of shape (n_taps, n_in, n_out)."""
    layers = {
        layer: np.ascontiguousarray(values.numpy().T, dtype=np.float16)
        for layer, values in network.state_dict().items()
    }
    path = WEIGHTS / f"{name}.npz"
    np.savez_compressed(path, **layers)
    print(f"{path.name}: SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()}")
