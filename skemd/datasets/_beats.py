"""Beats for a classifier."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skemd._core.containers import split_unequal, unpack
from skemd._core.layout import warn_if_transposed
from skemd._core.params import FS, NON_NEGATIVE, POSITIVE, Rule, one_of
from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats
from skemd._utils.typing import FloatArray

# WFDB's beat symbols in the five classes of ANSI/AAMI EC57, as de Chazal et al. (2004) group
# them, with the rarer symbols that MIT-BIH lacks.
_SYMBOLS = {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
AAMI_CLASSES = {symbol: name for name, symbols in _SYMBOLS.items() for symbol in symbols}
_OTHER_ANNOTATIONS = "[!]x()ptu`'^|~+sT*D=\"@"

_CLASSES = Rule(
    lambda value: isinstance(value, Sequence) and len(value) > 0 and set(value) <= set(_SYMBOLS),
    "some of the letters N, S, V, F and Q, such as 'NSV'",
)


@python_numbers
def cut_beats(
    signals: ArrayLike,
    beats: Sequence[ArrayLike] | ArrayLike | None = None,
    labels: Sequence[ArrayLike] | ArrayLike | None = None,
    *,
    fs: float,
    before: float = 0.25,
    after: float = 0.45,
    classes: Sequence[str] = "NSVFQ",
    incomplete: str = "drop",
    groups: ArrayLike | None = None,
) -> Bunch:
    """Cut one window around each beat of raw or denoised recordings.

    Parameters
    ----------
    signals : array-like
        Rows of shape (n_rows, n_times) or (n_rows, n_leads, n_times), with one array of `beats`
        per row; or one recording of shape (n_times,) or (n_leads, n_times), with one array. The
        rows may be a list of unequal length.
    beats : list of arrays, or array, optional
        Sample of each beat, in ascending order, as `fetch_mitdb` and `make_ecg` give them. By
        default `skemd.find_beats` finds those of each row; for the leads of one record, pass
        ``signals[None]``.
    labels : list of arrays, or array, optional
        WFDB symbol of each beat. Symbols that mark no beat, such as "+", are skipped. By default
        every beat is "Q", unclassified.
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
    if labels is None and "Q" not in classes:
        raise ValueError(f"classes={classes!r} needs labels: without them every beat is Q.")
    if beats is None and labels is not None:
        raise ValueError("labels need the beats that they belong to. Pass both, or neither.")
    rows, row_beats, row_labels = _as_rows(signals, beats, labels, fs)
    row_groups = np.arange(len(rows)) if groups is None else np.atleast_1d(groups)
    if row_groups.shape != (len(rows),):
        raise ValueError(f"groups must hold one entry for each of the {len(rows)} row(s).")
    offsets = np.arange(-round(before * fs), max(round(after * fs), 1))

    parts = []
    for index, row in enumerate(rows):
        positions, symbols = _check_beats(row_beats[index], row_labels[index], row.shape[-1])
        intervals = np.diff(positions, prepend=np.nan, append=np.nan) / fs
        aami = _as_classes(symbols)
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


def aami_labels(
    beats: Sequence[ArrayLike], labels: Sequence[ArrayLike]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Turn recordings' beat symbols into the five AAMI classes, as `y` for `BeatClassifier`.

    Parameters
    ----------
    beats, labels : list of arrays
        For each recording, the sample and the WFDB symbol of each beat, as `fetch_mitdb` and
        `make_ecg` give them. Symbols that mark no beat, such as "+", are skipped.

    Returns
    -------
    list of (samples, classes)
        A pair of arrays for each recording. The classes are N (normal), S (supraventricular),
        V (ventricular), F (fusion) and Q (paced or unknown).

    Examples
    --------
    >>> from skemd.datasets import aami_labels
    >>> [(samples, classes)] = aami_labels([[10, 80, 370, 600]], [["+", "L", "A", "E"]])
    >>> samples.tolist(), classes.tolist()
    ([80, 370, 600], ['N', 'S', 'V'])
    """
    if len(beats) != len(labels) or any(np.ndim(each) == 0 for each in beats):
        raise ValueError(
            "beats and labels must be lists with one array each per recording. For a single "
            "recording, pass [beats] and [labels]."
        )
    checked = (_check_beats(*pair, n_times=np.inf) for pair in zip(beats, labels, strict=True))
    return [(positions, _as_classes(symbols)) for positions, symbols in checked]


def _as_classes(symbols: np.ndarray) -> np.ndarray:
    return np.array([AAMI_CLASSES[symbol] for symbol in symbols], dtype="U1")


def _as_rows(
    signals: ArrayLike, beats: Any, labels: Any, fs: float
) -> tuple[list[FloatArray], list, list]:
    """Bring one recording, or several, to the form with one array of beats per row."""
    try:
        beats, labels = (None if given is None else list(given) for given in (beats, labels))
    except TypeError as error:
        raise ValueError("beats and labels must be arrays, or lists of arrays.") from error
    is_one = beats is not None and (not beats or np.ndim(beats[0]) == 0)
    if is_one:
        beats, labels = [beats], None if labels is None else [labels]
    if split_unequal(signals) is None:
        array = as_floats(signals, name="signals")
        warn_if_transposed(array, name="signals")
        rows = [array] if is_one or array.ndim == 1 else list(array)
    else:
        rows = unpack(signals, name="signals").recordings()
    if rows[0].ndim > 2 or len({row.shape[:-1] for row in rows}) > 1:
        raise ValueError(
            "Each row of signals must have shape (n_times,) or (n_leads, n_times), with the same "
            f"leads and its own array of beats; the first has shape {rows[0].shape}."
        )
    if beats is None:
        from skemd.beats import find_beats  # It loads Numba, which labelled beats do not need.

        beats = [find_beats(row, fs) for row in rows]
    if labels is None:
        labels = [np.full(np.shape(positions), "Q") for positions in beats]
    if not len(rows) == len(beats) == len(labels):
        raise ValueError(
            f"There are {len(beats)} array(s) of beats and {len(labels)} of labels for "
            f"{len(rows)} recording(s) of shape {rows[0].shape}. Pass one of each per row."
        )
    return rows, beats, labels


def _check_beats(
    beats: ArrayLike, labels: ArrayLike, n_times: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions and symbols of one row's beats, without its other annotations."""
    positions, symbols = np.asarray(beats, dtype=float), np.asarray(labels, dtype=str)
    if positions.ndim != 1 or positions.shape != symbols.shape:
        raise ValueError(f"A row has {positions.size} beats and {symbols.size} labels; pair them.")
    if ((positions != np.rint(positions)) | (positions < 0) | (positions >= n_times)).any():
        end = f"to {n_times - 1}" if np.isfinite(n_times) else "up"
        raise ValueError(
            f"beats must be whole sample numbers from 0 {end}, not seconds. If the "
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
