"""Names of channels: tidying them, finding them, and telling which are ECG."""

import re
from collections.abc import Iterable, Sequence

from skemd.io._messages import listing
from skemd.io._units import fold, is_other_quantity

_SAYS_ECG = re.compile(r"e[ck]g|экг|electrocardio")
_STANDARD_LEAD = re.compile(
    r"(lead|ableitung)?[ _-]*(-?av[rlf]|(ml|d)?i{1,3}|v\d?r?|mv\d|v[xyz]|mcl\d?|cm\d|cc5)"
    r"|lead[ _-]*\w{1,2}"
)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(pleth|ppg|bvp|resp|rsp|breath|airflow|flow|thor|abd|snor|sp[o0]2|sao2|(et)?co2"
    r"|eeg|emg|eog|eda|gsr|temp(?!s|o)|acc|gyr|xyz|press|puls|heart.?rate|marker|event|trigger"
    r"|status|annot|label|battery|quality|lead.?off|r.?peak)"
    r"|(?<![a-z])(abp|art|n?i?bp|cvp|pap|icp|hr|rri?|ibi|pcg|sv|lux|class|target)(?![a-z])"
)


def tidy_names(names: Iterable[str]) -> list[str]:
    """Give every channel a printable name of its own: "ch2" for none, "ECG 2" for a repeat."""
    cleaned = [printable(name) or f"ch{position}" for position, name in enumerate(names, start=1)]
    unique: list[str] = []
    for name in cleaned:
        candidate, count = name, 1
        while candidate in unique or (count > 1 and candidate in cleaned):
            count += 1
            candidate = f"{name} {count}"
        unique.append(candidate)
    return unique


def printable(text: str) -> str:
    """Turn control characters and runs of white space into single spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def find_leads(names: Sequence[str], wanted: Iterable[str] | None) -> list[int]:
    """Return the positions of the wanted names, in any letter case; all positions for None."""
    if wanted is None:
        return list(range(len(names)))
    positions = []
    for lead in wanted:
        matches = [i for i, name in enumerate(names) if name == lead] or [
            i for i, name in enumerate(names) if fold(name) == fold(lead)
        ]
        if len(matches) != 1:
            raise ValueError(f"There is no lead {lead!r}. Choose from {listing(names, 64)}.")
        positions += matches
    return list(dict.fromkeys(positions))


def names_a_lead(name: str) -> bool:
    """Tell whether the name is plainly that of an ECG lead."""
    return bool(_SAYS_ECG.search(fold(name)) or _STANDARD_LEAD.fullmatch(fold(name)))


def ecg_positions(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """Return the positions of all channels but those that are plainly not ECG."""
    possible = [
        i
        for i, (name, unit) in enumerate(zip(names, units, strict=True))
        if not is_other_quantity(unit) and not _OTHER_SIGNAL.search(fold(name))
    ]
    # A file that labels one channel "ECG" would label the others so, if they were.
    if any(_SAYS_ECG.search(fold(names[i])) for i in possible):
        return [i for i in possible if names_a_lead(names[i])]
    return possible
