"""What the gain network is trained to make small, in decibels.

Signals are in units of the clean lead's standard deviation, and times are in seconds.
"""

import torch
from torch import Tensor
from torch.nn import functional

from skemd._ecg import bands, gains
from training.hearts import FINDINGS
from training.network import UNet

_FLOOR = 5e-4  # Of the error. Without it, the reward for leaving a clean lead alone outweighs all.
_DISTORTION = 0.1  # What an error costs on top, if it is a loss of ECG and not noise that is left.
# What it costs to lose all of a finding, which has too little energy to count in the error.
# The last two are no findings, and are charged in every example.
_PRICES = {
    "missing P waves": 25,
    "QT changes": 35,
    "lone P waves": 32,
    "second heart": 60,
    "odd beats": 60,
    "ventricular run": 80,
    "faint QT changes": 40,
    "ST level": 6,
}
_USUAL_PRICE = 12
_PAUSE_PRICE, _BURST_PRICE = 25, 3  # Of a beat that is drawn there.
_BURIED = (0.12, 0.25)  # Noise in the QRS band over the height of the beats.
_LEFT_OF_BURST = 0.3


def measure_loss(network: UNet, batch: dict[str, Tensor]) -> Tensor:
    """Return the mean loss of a batch."""
    fs, usable = float(batch["fs"]), batch["usable"].float()
    fast, slow, noise = batch["fast"], batch["slow"], batch["noise"].float()
    (n_rows, n_times), n_octaves = noise.shape, len(fast) // 2
    log_odds = network(batch["features"].float()).reshape(n_rows, -1, gains.N_GAINS)
    cuts = torch.sigmoid(-log_odds).permute(2, 0, 1)
    octave_cuts, slow_cuts = cuts[: 2 * bands.N_OCTAVES], cuts[2 * bands.N_OCTAVES :]
    fast_cuts = octave_cuts.unflatten(0, (2, -1))[:, -n_octaves:].flatten(0, 1)
    fast_cuts = functional.interpolate(fast_cuts, n_times, mode="linear")
    slow_removed = (slow * slow_cuts[:, None]).sum(0)
    removed = (fast * fast_cuts[:, None]).sum(0)
    removed = removed + functional.interpolate(slow_removed, n_times, mode="linear")
    from_noisy, from_clean, from_finding = removed

    # A burst that buries the beats should still show, because a flat line would pass for a pause.
    is_buried = _find_buried(noise, batch["clean"], fs)
    left = _LEFT_OF_BURST * is_buried * (noise - _smooth(noise, 0.2, fs))
    error = _centre(noise - left - from_noisy, usable)
    loss = _overall(error.square() + _DISTORTION * _centre(from_clean, usable).square())
    loss = loss + _at_beats(error, batch["in_qrs"] * usable, fs, _PRICES["ST level"])

    # The template is drawn in as far as its gain exceeds the residual's.
    drawn = (fast[:n_octaves, 0] * (fast_cuts[n_octaves:] - fast_cuts[:n_octaves]).relu()).sum(0)
    loss = loss + _PAUSE_PRICE * _peak(drawn.abs() - 0.3, batch["in_pause"])
    loss = loss + _BURST_PRICE * _peak(drawn.abs() - 0.3, is_buried)
    loss = loss + 2 * _peak(error.abs() - 0.6, batch["in_pause"])

    price = torch.tensor([_PRICES.get(name, _USUAL_PRICE) for name in FINDINGS])[batch["kinds"]]
    lost = _share_lost(batch["finding"], from_finding, usable, fs)
    loss = loss + price * _visibility(noise, fs) * (lost.square() + 0.15 * lost.abs())

    lost = _share_lost_of_delay(fast[:n_octaves, 1], fast_cuts[n_octaves:], batch["in_qrs"], fs)
    is_visible = _visibility(1.15 * noise, fs)
    loss = loss + _PRICES["faint QT changes"] * is_visible * (lost.square() + 0.15 * lost.abs())

    is_clean = ~noise.any(1)
    return (loss + 3 * is_clean * octave_cuts.mean((0, 2))).mean()


def _smooth(rows: Tensor, seconds: float, fs: float) -> Tensor:
    reach = int(seconds * fs / 2)
    sums = functional.pad(rows, (reach + 1, reach), "replicate").cumsum(1)
    return (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)


def _centre(rows: Tensor, usable: Tensor) -> Tensor:
    level = (rows * usable).sum(1, keepdim=True) / (usable.sum(1, keepdim=True) + 1)
    return (rows - level) * usable


def _ramp(values: Tensor, low: float, high: float) -> Tensor:
    return ((values - low) / (high - low)).clamp(0, 1)


def _find_buried(noise: Tensor, clean: Tensor, fs: float) -> Tensor:
    """Return 1 in the bursts whose own spikes could pass for beats, and 0 elsewhere."""
    in_band = _smooth(noise, 0.012, fs) - _smooth(noise, 0.1, fs)
    level = _smooth(in_band.square().double(), 0.4, fs).abs().sqrt().float()
    usual = level[:, ::16].quantile(0.2, 1, keepdim=True) + 1e-3
    height = clean.amax(1, keepdim=True) - clean.amin(1, keepdim=True) + 1e-3
    return _ramp(level / height, *_BURIED) * _ramp(level / usual, 2.5, 5)


def _overall(squares: Tensor) -> Tensor:
    """Judge stretch by stretch too, so that a burst does not excuse the error around it."""
    stretches = squares.unflatten(1, (6, -1)).mean(2)
    whole = 6 * torch.log10(squares.mean(1) + _FLOOR)
    return whole + 4 * torch.log10(stretches + _FLOOR).mean(1)


def _at_beats(error: Tensor, in_qrs: Tensor, fs: float, st_weight: float) -> Tensor:
    """Judge what a cardiologist measures from the PR segment: the height of R, and the ST level."""
    level = _smooth(error, 0.02, fs)
    at_pr, at_st = level.roll(round(0.08 * fs), 1), level.roll(-round(0.11 * fs), 1)

    def decades(wrong: Tensor, floor: float) -> Tensor:
        return torch.log10((in_qrs * wrong.abs()).sum(1) / (in_qrs.sum(1) + 1) + floor)

    return 6 * decades(error - at_pr, 0.04) + st_weight * decades(at_st - at_pr, 0.02)


def _peak(excess: Tensor, where: Tensor) -> Tensor:
    return torch.log1p((where * excess.relu()).amax(1) ** 2)


def _share_lost(finding: Tensor, removed: Tensor, usable: Tensor, fs: float) -> Tensor:
    wave = (finding - _smooth(finding, 0.5, fs)) * usable
    share = (wave * removed).mean(1) / ((wave * finding).mean(1).abs() + 1e-5)
    return share.clamp(-1.2, 1.2)


def _share_lost_of_delay(template: Tensor, cuts: Tensor, in_qrs: Tensor, fs: float) -> Tensor:
    """Return what the gains would take from a shift of the T waves that is too small to detect."""
    in_t_wave = _smooth(in_qrs.float(), 0.3, fs).roll(round(0.31 * fs), 1)
    shifts = (template[-4:].roll(-1, 2) - template[-4:].roll(1, 2)) * fs
    weighted = shifts.sum(0) * in_t_wave
    lost = (weighted * (shifts * cuts[-4:]).sum(0)).mean(1)
    return (lost / ((weighted * shifts.sum(0)).mean(1) + 1e-2)).clamp(-1.2, 1.2)


def _visibility(noise: Tensor, fs: float) -> Tensor:
    """Tell how much a finding is worth, from 0 to 1.

    Noise among its own frequencies buries it anyway. Hiss has a level that the network can measure,
    so there the error alone keeps what stands out.
    """
    without_hiss = _smooth(noise, 0.03, fs)
    masking = (without_hiss - _smooth(noise, 0.4, fs)).square().mean(1)
    hiss = (noise - without_hiss).square().mean(1)
    return 1 / (1 + (masking / 0.1) ** 2) / (1 + hiss / 0.04)
