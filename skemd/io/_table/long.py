"""Long tables, in which a column of words says what each row is a sample of."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Contents
from skemd.io._leads import ecg_positions, names_a_lead, names_other_signal
from skemd.io._limits import check_size
from skemd.io._messages import listing, warn
from skemd.io._source import Options
from skemd.io._table.columns import to_contents
from skemd.io._table.roles import Column
from skemd.io._units import fold, split_heading

_KINDS = ("type", "kind", "name", "signal", "sensor", "stream", "variable", "metric", "parameter")
_UNLIKE_LEADS = (
    "The rows name their leads, but the leads differ in length or rate, so they cannot be lined "
    "up. Spell each name one way, or save one lead per column."
)


def names_rows(heading: str, cells: list[str], headings: Iterable[str]) -> bool:
    """Tell a column that names each row's signal from one of remarks or beat labels."""
    heading, words = fold(heading), set(cells) - {""}
    if 2 * cells.count("") >= len(cells):
        return False
    if heading in ("lead", "lead_name", "channel") or all(map(names_a_lead, words)):
        return True
    leads = {word for word in words if names_a_lead(word) and word != "V"}  # V is also a beat.
    if not leads and any(map(names_a_lead, headings)):
        return False
    signals = leads | set(filter(names_other_signal, words))
    is_plain = bool(leads and signals == words) or not {"ecg", "ekg"}.isdisjoint(map(fold, words))
    return is_plain or bool(signals and heading.endswith(_KINDS))


def by_lead(
    columns: list[Column], words: list[str], codes: FloatArray, fs: float | None, options: Options
) -> Contents:
    """Read a long table, in which row i is a sample of the signal `words[codes[i]]`."""
    check_size(len(words), 1)
    if not (codes >= 0).all():
        raise ValueError(_UNLIKE_LEADS)
    lengths = np.bincount(codes.astype(np.int64), minlength=len(words))
    names, units = zip(*map(split_heading, words), strict=True)
    ecg = ecg_positions(names, [unit or "" for unit in units]) or list(range(len(words)))
    if np.ptp(lengths[ecg]) or lengths[ecg[0]] == 1:
        raise ValueError(_UNLIKE_LEADS)
    is_kept = lengths == lengths[ecg[0]]
    if others := [word for word, kept in zip(words, is_kept, strict=True) if not kept]:
        warn(f"The rows of {listing(others)} are not samples of the ECG, and are left out.")
    channels, start_time = [], None
    for code in np.flatnonzero(is_kept):
        rows, name = codes == code, names[code]
        part = to_contents([replace(c, values=c.values[rows]) for c in columns], fs, options)
        for channel in part.channels:
            channel.name = name if len(part.channels) == 1 else f"{name} {channel.name}"
            channel.unit = channel.unit or units[code] or ""
        channels += part.channels
        start_time = start_time or part.start_time
    if len({(channel.samples.size, channel.fs) for channel in channels}) > 1:
        raise ValueError(_UNLIKE_LEADS)
    return Contents(channels, start_time)
