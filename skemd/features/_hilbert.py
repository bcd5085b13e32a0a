"""Instantaneous amplitude, phase and frequency, and the spectra made of them."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from skemd._core.params import BOOLEAN, FS, NONE, POSITIVE, number, one_of
from skemd._core.scalars import python_numbers
from skemd._core.spectra import are_variational
from skemd._utils.memory import check_fits
from skemd._utils.typing import FloatArray
from skemd.features._input import check_oscillations

_DEFAULT_FREQUENCY_BINS = 180
_DEFAULT_TIME_BINS = 2000


def instantaneous_amplitude(modes: ArrayLike) -> FloatArray:
    """Return the envelope of each mode: the modulus of its analytic signal.

    The Hilbert transform is SciPy's, which joins the two ends of a mode, so the first and last
    cycle or two are unreliable. That holds for phase and frequency too.

    Parameters
    ----------
    modes : array-like of shape (..., n_times)
        Modes, or any narrow-band oscillations about zero.

    Returns
    -------
    ndarray
        Amplitudes in the units and shape of `modes`.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.features import instantaneous_amplitude
    >>> tone = 3 * np.sin(2 * np.pi * 10 * np.arange(360) / 360)
    >>> instantaneous_amplitude(tone)[:3].round(3)
    array([3., 3., 3.])
    """
    array = check_oscillations(modes)
    return np.abs(analytic_signal(array)).astype(array.dtype, copy=False)


def instantaneous_phase(modes: ArrayLike, *, unwrap: bool = True) -> FloatArray:
    """Return the phase of each mode, which is zero at the crest of a cosine.

    Parameters
    ----------
    modes : array-like of shape (..., n_times)
        Modes, or any narrow-band oscillations about zero.
    unwrap : bool, default=True
        Whether the phase grows by 2π each cycle, or stays between -π and π.

    Returns
    -------
    ndarray
        Radians, in the shape of `modes`; zero for an empty slot.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.features import instantaneous_phase
    >>> tone = np.cos(2 * np.pi * 10 * np.arange(360) / 360)
    >>> print(f"{instantaneous_phase(tone)[180] / (2 * np.pi):.1f} cycles")
    5.0 cycles
    """
    BOOLEAN.check("unwrap", unwrap)
    array = check_oscillations(modes)
    phase = _angle(analytic_signal(array))
    return (np.unwrap(phase) if unwrap else phase).astype(array.dtype, copy=False)


@python_numbers
def instantaneous_frequency(modes: ArrayLike, *, fs: float) -> FloatArray:
    """Return the rate at which each mode's phase advances, by central differences.

    Parameters
    ----------
    modes : array-like of shape (..., n_times)
        Modes, or any narrow-band oscillations about zero.
    fs : float
        Sampling rate in Hz.

    Returns
    -------
    ndarray
        Hz, in the shape of `modes`; zero for an empty slot. Where a mode's amplitude nears zero
        the value means little, and may be negative.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.features import instantaneous_frequency
    >>> tone = np.sin(2 * np.pi * 10 * np.arange(360) / 360)
    >>> instantaneous_frequency(tone, fs=360)[:3].round(3)
    array([10., 10., 10.])
    """
    FS.check("fs", fs)
    array = check_oscillations(modes)
    return frequency_of(analytic_signal(array), fs).astype(array.dtype, copy=False)


@python_numbers
def hilbert_spectrum(
    modes: ArrayLike,
    *,
    fs: float,
    max_frequency: float | None = None,
    frequency_step: float | None = None,
    time_step: float | None = None,
    weight: str = "power",
    include_residue: bool = False,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Compute the Hilbert-Huang spectrum: how strong the modes are at each frequency and time.

    Parameters
    ----------
    modes : array-like of shape (..., n_modes, n_times)
        Modes, with the residue last.
    fs : float
        Sampling rate in Hz.
    max_frequency : float, optional
        Highest frequency in Hz; by default `fs` / 2. Samples above it, or at a negative
        frequency, are left out.
    frequency_step : float, optional
        Width of a bin in Hz; by default `max_frequency` / 180.
    time_step : float, optional
        Seconds averaged into a column. By default one sample, or as many as keep the columns
        to 2000.
    weight : {"power", "amplitude"}, default="power"
        What a sample adds to its bin: half its squared amplitude, so that a column sums to the
        power of the modes, or its amplitude, as in Huang et al. (1998).
    include_residue : bool, default=False
        Whether to count the last slot, which is a trend and has no frequency to speak of. That of
        `VMD` holds whatever its bands left over, and always counts, without its mean.

    Returns
    -------
    frequencies : ndarray of shape (n_frequencies,)
        Centres of the bins in Hz: multiples of `frequency_step`.
    times : ndarray of shape (n_columns,)
        Centres of the columns in seconds.
    spectrum : ndarray of shape (..., n_frequencies, n_columns)
        In the units of the modes, squared for "power".

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.features import hilbert_spectrum
    >>> t = np.arange(720) / 360
    >>> modes = [np.sin(2 * np.pi * (20 * t + 10 * t**2)), 0 * t]  # 20 to 60 Hz; no residue
    >>> frequencies, times, spectrum = hilbert_spectrum(modes, fs=360)
    >>> frequencies[spectrum[:, [360, 540]].argmax(axis=0)]
    array([40., 50.])
    """
    FS.check("fs", fs)
    (NONE | number(0, fs / 2, ends="(]")).check("max_frequency", max_frequency)
    (NONE | POSITIVE).check("frequency_step", frequency_step)
    (NONE | POSITIVE).check("time_step", time_step)
    one_of("power", "amplitude").check("weight", weight)
    BOOLEAN.check("include_residue", include_residue)
    array = check_oscillations(modes, stacked=True)
    if not include_residue and array.shape[-2] == 1:
        raise ValueError(
            "modes has one slot, and the last slot is the residue. Decompose the signal "
            "first, or pass include_residue=True if it is an oscillation."
        )

    top = max_frequency or fs / 2
    step = frequency_step or top / _DEFAULT_FREQUENCY_BINS
    n_bins = round(top / step) + 1
    n_times = array.shape[-1]
    hop = max(round(time_step * fs), 1) if time_step else math.ceil(n_times / _DEFAULT_TIME_BINS)
    columns = np.arange(n_times) // hop
    counts = np.bincount(columns)

    shape = (*array.shape[:-2], n_bins, counts.size)
    check_fits(
        8 * math.prod(shape),
        what=f"A spectrum of shape {shape}",
        remedy="Raise time_step or frequency_step, or pass fewer signals.",
    )
    spectrum = np.zeros(shape)
    for index, mode in _oscillations(array, include_residue):
        analytic = analytic_signal(mode)
        strength = np.abs(analytic) if weight == "amplitude" else np.abs(analytic) ** 2 / 2
        bins = np.rint(frequency_of(analytic, fs) / step).astype(int)
        shown = (bins >= 0) & (bins < n_bins)
        np.add.at(spectrum[index], (bins[shown], columns[shown]), strength[shown])
    times = np.bincount(columns, np.arange(n_times)) / counts / fs
    spectrum /= counts
    return step * np.arange(float(n_bins)), times, spectrum.astype(array.dtype, copy=False)


def _oscillations(
    array: FloatArray, include_residue: bool
) -> Iterator[tuple[tuple[int, ...], FloatArray]]:
    """Yield each mode that counts, with the index of its signal."""
    for index in np.ndindex(array.shape[:-2]):
        *modes, last = array[index]
        if include_residue:
            modes.append(last)
        elif are_variational(array[index].astype(np.float64)):
            modes.append(last - last.mean())
        yield from ((index, mode) for mode in modes)


@python_numbers
def marginal_spectrum(
    modes: ArrayLike,
    *,
    fs: float,
    max_frequency: float | None = None,
    frequency_step: float | None = None,
    weight: str = "power",
    include_residue: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """Compute the marginal spectrum: the Hilbert-Huang spectrum averaged over time.

    Parameters
    ----------
    modes : array-like of shape (..., n_modes, n_times)
        Modes, with the residue last.
    fs : float
        Sampling rate in Hz.
    max_frequency, frequency_step, weight, include_residue
        As in `hilbert_spectrum`.

    Returns
    -------
    frequencies : ndarray of shape (n_frequencies,)
        Centres of the bins in Hz.
    spectrum : ndarray of shape (..., n_frequencies)
        Mean power or amplitude per bin. Huang et al. integrate over time: for their figure,
        multiply by the duration.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.features import marginal_spectrum
    >>> t = np.arange(360) / 360
    >>> frequencies, power = marginal_spectrum([2 * np.sin(2 * np.pi * 10 * t), 0 * t], fs=360)
    >>> print(frequencies[power.argmax()], power.max().round(3))
    10.0 2.0
    """
    FS.check("fs", fs)
    array = check_oscillations(modes, stacked=True)
    frequencies, _, spectrum = hilbert_spectrum(
        array,
        fs=fs,
        max_frequency=max_frequency,
        frequency_step=frequency_step,
        time_step=array.shape[-1] / fs,
        weight=weight,
        include_residue=include_residue,
    )
    return frequencies, spectrum[..., 0]


def analytic_signal(modes: FloatArray) -> NDArray[np.complex128]:
    """Return the analytic signal in double precision, which a long unwrapped phase needs."""
    return signal.hilbert(modes.astype(np.float64, copy=False))


def frequency_of(analytic: NDArray[np.complex128], fs: float) -> FloatArray:
    """Return the instantaneous frequency in Hz of an analytic signal."""
    if analytic.shape[-1] < 2:
        return np.zeros(analytic.shape)
    turns = np.diff(_angle(analytic)) / (2 * np.pi)
    # Half a turn is the Nyquist frequency; rounding must not make it run backwards.
    turns -= np.ceil(turns - 0.5 - 1e-9)
    turns = np.concatenate([turns[..., :1], turns, turns[..., -1:]], axis=-1)
    return fs * (turns[..., :-1] + turns[..., 1:]) / 2


def _angle(analytic: NDArray[np.complex128]) -> FloatArray:
    # The angle of -0.0 is π.
    return np.where(analytic == 0, 0.0, np.angle(analytic))
