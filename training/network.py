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
        hidden, finer_levels = self.first(features.transpose(1, 2)), []
        for down, across in zip(self.down, self.across, strict=True):
            hidden = hidden + down(hidden.relu())
            hidden = hidden + across(hidden.relu())
            finer_levels.append(hidden)
            hidden = functional.max_pool1d(hidden, 2, ceil_mode=True)
        for up, finer in zip(reversed(self.up), reversed(finer_levels), strict=True):
            coarser = functional.interpolate(hidden, scale_factor=2.0)[..., : finer.shape[2]]
            hidden = (finer + coarser) / 2
            hidden = hidden + up(hidden.relu())
        return self.last(hidden.relu()).transpose(1, 2)


class _KernelMuon(torch.optim.Muon):
    """Muon takes matrices only, so it gets a flat view of each kernel."""

    def __init__(self, kernels: list[Tensor]) -> None:
        self.views = {kernel: nn.Parameter(kernel.data.flatten(1)) for kernel in kernels}
        super().__init__(self.views.values(), weight_decay=0.04, adjust_lr_fn="match_rms_adamw")

    def step(self) -> None:
        for kernel, view in self.views.items():
            view.grad = kernel.grad.flatten(1)
        super().step()


def _make_optimisers(network: UNet, *, uses_muon: bool) -> list[torch.optim.Optimizer]:
    inner = {p for p in network.parameters() if p.ndim == 3} - {network.last.weight}
    by_muon = [p for p in network.parameters() if uses_muon and p in inner]
    by_adam = [p for p in network.parameters() if not (uses_muon and p in inner)]
    adam = torch.optim.AdamW(by_adam, weight_decay=0.02, fused=True)
    return [adam, _KernelMuon(by_muon)] if uses_muon else [adam]


def train(
    network: UNet,
    loss_of: Callable[[UNet, Any], Tensor],
    batches: Any,
    steps: range,
    *,
    learning_rate: float,
    checkpoint: Path,
    uses_muon: bool = False,
) -> None:
    """Learn from `batches[step]` for each of `steps`, going on from any `checkpoint`."""
    optimisers = _make_optimisers(network, uses_muon=uses_muon)
    schedules = [OneCycleLR(each, learning_rate, len(steps), pct_start=0.04) for each in optimisers]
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
