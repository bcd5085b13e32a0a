"""Random numbers and shapes over one window, from which examples are made."""

import numpy as np
from scipy import fft

from skemd._utils.typing import FloatArray


class Draws:
    """A seeded source for a window of `n_times` samples at `fs`."""

    def __init__(self, seed: list[int], fs: float, n_times: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.fs, self.n_times, self.seconds = fs, n_times, n_times / fs
        self.time = (np.arange(n_times) + 0.5) / fs
        self.hertz = np.arange(n_times) / (2 * self.seconds)
        self.uniform = self.rng.uniform

    def chance(self, probability: float) -> bool:
        """Return True with this probability."""
        return self.rng.random() < probability

    def spread(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform."""
        return low * (high / low) ** self.rng.random()

    def sign(self) -> int:
        """Return 1 or -1."""
        return 1 if self.chance(0.5) else -1

    def pick(self, options: list | tuple | FloatArray):  # noqa: ANN201
        """Return one of the options."""
        return options[self.rng.integers(len(options))]

    def weighted(self, shares: dict[str, float]) -> str:
        """Return a key, with a probability in proportion to its value."""
        bounds = np.cumsum(list(shares.values()))
        return list(shares)[np.searchsorted(bounds, self.rng.random() * bounds[-1])]

    def bumps(self, times: FloatArray | float, width: float, heights: object = 1.0) -> FloatArray:
        """Return the sum of Gaussian waves."""
        distances = (self.time - np.atleast_1d(times)[:, None]) / width
        waves = np.exp(-0.5 * np.minimum(distances**2, 60), dtype=np.float32)
        return (np.reshape(heights, (-1, 1)) * waves).sum(axis=0)

    def burst(self, shortest: float, longest: float) -> FloatArray:
        """Return an envelope that is 1 for some seconds, with edges from sharp to soft."""
        middle, seconds = self.uniform(0, self.seconds), self.spread(shortest, longest)
        edge = seconds * self.spread(0.01, 0.3)
        return 0.5 + 0.5 * np.tanh((seconds / 2 - np.abs(self.time - middle)) / edge)

    def band(self, values: FloatArray, low: float, high: float) -> FloatArray:
        """Filter as a Butterworth band-pass does, forwards and backwards."""
        return fft.idct(fft.dct(values) * self._gains(low, high))

    def coloured(self, low: float, high: float) -> FloatArray:
        """Return Gaussian noise in a band, with a standard deviation of 1."""
        noise = fft.idct(self.rng.normal(size=self.n_times) * self._gains(low, high))
        return noise / noise.std()

    def _gains(self, low: float, high: float) -> FloatArray:
        above_low, above_high = np.square(np.square([self.hertz / low, self.hertz / high]))
        return above_low / (1 + above_low) / (1 + above_high)

    def phase(self, hertz: float, jitter: float) -> FloatArray:
        """Return the angle of an oscillation whose frequency drifts by the share `jitter`."""
        rates = hertz * (1 + jitter * self.coloured(0.05, 1))
        return 2 * np.pi * (np.cumsum(rates) / self.fs + self.uniform())

    def cut(self, row: FloatArray, speed: float) -> tuple[FloatArray, int, float]:
        """Return a stretch of `row` at about `speed`, its first sample and its true speed."""
        length = min(fft.next_fast_len(int(self.n_times * speed), real=True), len(row))
        start = int(self.rng.integers(len(row) - length + 1))
        stretch = row[start : start + length].astype(np.float64)
        if length != self.n_times:
            stretch = fft.idct(fft.dct(stretch, norm="forward"), n=self.n_times, norm="forward")
        return self.sign() * stretch, start, length / self.n_times
