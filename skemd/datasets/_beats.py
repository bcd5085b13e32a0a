"""Labelled beats for a classifier."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skemd._params import FS, NON_NEGATIVE, POSITIVE, Rule, one_of
from skemd._typing import FloatArray
from skemd._validation import as_floats

# WFDB's beat symbols in the five classes of ANSI/AAMI EC57, as de Chazal et al. (2004) group
# them, with the rarer symbols that MIT-BIH lacks.
_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI_CLASSES = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols}
_OTHER_ANNOTATIONS = "[!]x()ptu`'^|~+sT*D=\"@"

_CLASSES = Rule(
    lambda value: isinstance(value, Sequence) and len(value) > 0 and set(value) <= set(_SYMBOLS),
    "some of the letters N, S, V, F and Q, such as 'NSV'",
)


def cut_beats(
    signals: ArrayLike,
    beats: Sequence[ArrayLike] | ArrayLike,
    labels: Sequence[ArrayLike] | ArrayLike,
    *,
    fs: float,
    before: float = 0.25,
    after: float = 0.45,
    classes: Sequence[str] = "NSVFQ",
    incomplete: str = "drop",
    groups: ArrayLike | None = None,
) -> Bunch:
    """Cut one window around each labelled beat of raw or denoised recordings.

    Parameters
    ----------
    signals : array-like
        Rows of shape (n_rows, n_times) or (n_rows, n_leads, n_times), with one array of `beats`
        per row; or one recording of shape (n_times,) or (n_leads, n_times), with one array.
    beats : list of arrays, or array
        Sample of each beat, in ascending order, as `fetch_mitdb` and `make_ecg` give them.
    labels : list of arrays, or array
        WFDB symbol of each beat. Symbols that mark no beat, such as "+", are skipped.
    fs : float
        Sampling rate in Hz.
    before, after : float, default=0.25 and 0.45
        Seconds to keep on either side of the beat.
    classes : str or sequence of str, default="NSVFQ"
        AAMI classes to keep: normal, supraventricular, ventricular, fusion, and paced or unknown.
    incomplete : {"drop", "pad"}, default="drop"
        Whether a beat whose window passes an end or meets a NaN gap is left out, or filled
        there with zeros.
    groups : array-like of shape (n_rows,), optional
        Record or patient of each row. By default the row's number.

    Returns
    -------
    Bunch
        ``signals``, of shape (n_beats, n_samples) or (n_beats, n_leads, n_samples); ``fs``; and
        per beat ``labels`` (AAMI class), ``symbols`` (as given), ``groups``, ``rows``,
        ``positions`` (sample in the row), and ``rr_before`` and ``rr_after`` (seconds to the
        neighbouring beats, of any class; NaN where the row has none).

    Examples
    --------
    >>> from skemd.datasets import cut_beats, make_ecg
    >>> ecg = make_ecg(2, fs=360, rhythm="pvc", random_state=0)
    >>> cut = cut_beats(ecg.signals, ecg.beats, ecg.labels, fs=ecg.fs, classes="V")
    >>> cut.signals.shape, cut.groups.tolist()
    ((2, 252), [0, 1])
    """
    FS.check("fs", fs)
    NON_NEGATIVE.check("before", before)
    POSITIVE.check("after", after)
    _CLASSES.check("classes", classes)
    one_of("drop", "pad").check("incomplete", incomplete)
    rows, row_beats, row_labels = _as_rows(as_floats(signals, name="signals"), beats, labels)
    row_groups = np.arange(len(rows)) if groups is None else np.atleast_1d(groups)
    if row_groups.shape != (len(rows),):
        raise ValueError(f"groups must hold one entry for each of the {len(rows)} row(s).")
    offsets = np.arange(-round(before * fs), max(round(after * fs), 1))

    parts = []
    for index, row in enumerate(rows):
        positions, symbols = _check_beats(row_beats[index], row_labels[index], row.shape[-1])
        intervals = np.diff(positions, prepend=np.nan, append=np.nan) / fs
        aami = np.array([AAMI_CLASSES[symbol] for symbol in symbols], dtype="U1")
        windows = _windows(row, positions[:, None] + offsets)
        missing = ~np.isfinite(windows)
        keep = np.isin(aami, list(classes))
        if incomplete == "drop":
            keep &= ~missing.any(axis=tuple(range(1, missing.ndim)))
        windows[missing] = 0
        part = {
            "signals": windows,
            "labels": aami,
            "symbols": symbols,
            "rows": np.full(len(positions), index),
            "positions": positions,
            "rr_before": intervals[:-1],
            "rr_after": intervals[1:],
        }
        parts.append({key: values[keep] for key, values in part.items()})
    cut = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return Bunch(**cut, groups=row_groups[cut["rows"]], fs=float(fs))


def _as_rows(signals: FloatArray, beats: object, labels: object) -> tuple[FloatArray, list, list]:
    """Bring one recording, or several, to the form with one array of beats per row."""
    try:
        row_beats, row_labels = list(beats), list(labels)  # type: ignore[call-overload]
    except TypeError as error:
        raise ValueError("beats and labels must be arrays, or lists of arrays.") from error
    if not row_beats or np.ndim(row_beats[0]) == 0:
        signals, row_beats, row_labels = signals[None], [row_beats], [row_labels]
    elif signals.ndim == 1:
        signals = signals[None]
    if signals.ndim > 3 or not len(signals) == len(row_beats) == len(row_labels):
        raise ValueError(
            f"There are {len(row_beats)} array(s) of beats and {len(row_labels)} of labels for "
            f"{len(signals)} recording(s) of shape {signals.shape[1:]}. Pass one of each per row."
        )
    return signals, row_beats, row_labels


def _check_beats(
    beats: ArrayLike, labels: ArrayLike, n_times: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and symbols of one row's beats, without its other annotations."""
    positions, symbols = np.asarray(beats, dtype=float), np.asarray(labels, dtype=str)
    if positions.ndim != 1 or positions.shape != symbols.shape:
        raise ValueError(f"A row has {positions.size} beats and {symbols.size} labels; pair them.")
    if ((positions != np.rint(positions)) | (positions < 0) | (positions >= n_times)).any():
        raise ValueError(
            f"beats must be whole sample numbers from 0 to {n_times - 1}, not seconds. If the "
            "signal was cropped or resampled, shift or scale them to match."
        )
    is_beat = np.isin(symbols, list(AAMI_CLASSES))
    strange = symbols[~is_beat & ~np.isin(symbols, list(_OTHER_ANNOTATIONS))]
    if strange.size:
        raise ValueError(
            f"{str(strange[0])!r} is not a WFDB symbol. Label beats with one of "
            f"{' '.join(AAMI_CLASSES)}; use Q where the class is unknown."
        )
    if (np.diff(positions) < 0).any():
        raise ValueError("beats must be in ascending order; sort them, with their labels.")
    return positions[is_beat].astype(int), symbols[is_beat]


def _windows(row: FloatArray, samples: np.ndarray) -> FloatArray:
    """Gather `samples`, one line per beat, with NaN beyond the ends of the row."""
    windows = np.take(row, samples, axis=-1, mode="clip")
    windows[..., (samples < 0) | (samples >= row.shape[-1])] = np.nan
    return np.moveaxis(windows, -2, 0)
