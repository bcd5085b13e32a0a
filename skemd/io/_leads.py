"""Names of channels: tidying them, finding them, and telling which are ECG."""

import re
from collections.abc import Iterable, Sequence

from skemd.io._messages import listing
from skemd.io._units import fold, is_other_quantity

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# The numbers that SCP-ECG gives to leads, and that DICOM has taken over.
CODED_LEADS = {
    **dict(enumerate(["I", "II", "V1", "V2", "V3", "V4", "V5", "V6", "V7", "V2R", "V3R"], 1)),
    **dict(enumerate(["V4R", "V5R", "V6R", "V7R", "X", "Y", "Z", "CC5", "CM5"], 12)),
    **dict(enumerate(["LA", "RA", "LL"], 21)),
    **dict(enumerate(["III", "aVR", "aVL", "aVF", "-aVR", "V8", "V9", "V8R", "V9R"], 61)),
}
_SAYS_ECG = re.compile(r"e[ck]g|экг|electrocardio")
_STANDARD_LEAD = re.compile(
    r"(lead|ableitung)?[ _-]*(-?av[rlf]|(ml|d)?i{1,3}|v\d?r?|mv\d|v[xyz]|mcl\d?|cm\d|cc5)"
    r"|lead[ _-]*\w{1,2}"
)
_CODES = re.compile(
    r"(?<![a-z])(mark(er)?s?|events?|trig\w*|status|stim\w*|sti|ttl|sync|digital|dio|button"
    r"|annot\w*|labels?|class|target)(?![a-z])"
)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(pleth|ppg|bvp|resp|rsp|breath|atem|atmung|airflow|flow|nasal|thor"
    r"|abd|snor|sp[o0]2|sao2|(et)?co2|eeg|emg|[hv]?eog|egg|eda|gsr|temp(?!s|o)|therm|[xyz]?acc"
    r"|[xyz]?gyr|magnet|xyz|press|puls|heart.?rate|battery|quality|lead.?off|r.?peak|impedan"
    r"|force|posit|activity|photic|audio|sound|volume)"
    r"|(?<![a-z])(abp|art|n?i?bp|cvp|pap|icp|hr|rri?|ibi|pcg|icg|sv|lux|light|mag|mic|rssi|sc[lr]"
    r"|skt|pzt|steps|[ag][xyz])(?![a-z])"
)
# Whole names only: "record 100, signal 0" and "patient ECG" are leads.
_BOOKKEEPING = re.compile(
    r"(\w+[ _])?id|(patient|subject|record|session|trial|segment)[ _]?(id|no|nr|number)?"
    r"|age|sex|gender|condition|fs|sfreq|sampl(e|ing)[ _]?(rate|freq\w*)"
)
# Sites of the 10-20 system. C1 to C6 are also chest leads, and A1 or M1 may be any input.
_SITE = r"(fp|af|f[ct]?|cp|tp?|po?|o)(z|[1-9]|10)|cz|iz"
_DOUBTFUL_SITE = r"c[1-6]|[am][12]"
_SCALP = re.compile(rf"({_SITE}|({_DOUBTFUL_SITE})[-:/]({_SITE}|[am][12]))([-:/ .].*)?")
_NEAR_SCALP = re.compile(rf"({_DOUBTFUL_SITE}|[lr]oc|e[12]|chin\d?|[lr]at|leg)([-:/ .].*)?")
_CAP_SITE = re.compile(r"[a-h]\d\d?")
_SMALLEST_CAP = 32
_SPARE = re.compile(r"(other|not used|unused|aux\w*|analog channel|misc|erg|dc)[ _]?\d*")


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


def standard_name(name: str) -> str:
    """Spell "AVR" and "Lead I (Einthoven)" as aVR and I, and leave other names as they are."""
    short = re.sub(r"^lead[ _]+|\s*\(.*\)$", "", name.strip(), flags=re.IGNORECASE)
    if _STANDARD_LEAD.fullmatch(fold(short)):
        return short.upper().replace("AV", "aV")
    return name


def names_a_lead(name: str) -> bool:
    """Tell whether the name is plainly that of an ECG lead."""
    return bool(_SAYS_ECG.search(fold(name)) or _STANDARD_LEAD.fullmatch(fold(name)))


def names_codes(name: str) -> bool:
    """Tell whether the name is that of a trigger or status channel."""
    return bool(_CODES.search(_words(name)))


def names_other_signal(name: str) -> bool:
    """Tell whether the name is plainly that of something other than ECG."""
    words = _words(name)
    if _SAYS_ECG.search(words):  # EEG systems put their own name before every channel's.
        words = re.sub(r"^e[em]g\b", "", words)
    is_listed = _SCALP.fullmatch(fold(name)) or _BOOKKEEPING.fullmatch(fold(name))
    return bool(is_listed or _OTHER_SIGNAL.search(words) or _CODES.search(words))


def ecg_positions(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """Return the positions of all channels but those that are plainly not ECG."""
    folded = [fold(name) for name in names]
    possible = [
        i
        for i, (name, unit) in enumerate(zip(names, units, strict=True))
        if not is_other_quantity(unit) and not names_other_signal(name)
    ]
    # A file that labels one channel "ECG" would label the others so, if they were.
    if any(_SAYS_ECG.search(folded[i]) for i in possible):
        return [i for i in possible if names_a_lead(names[i])]
    if any(map(_SCALP.fullmatch, folded)):
        possible = [i for i in possible if not _NEAR_SCALP.fullmatch(folded[i])]
    if sum(bool(_CAP_SITE.fullmatch(name)) for name in folded) >= _SMALLEST_CAP:
        possible = [i for i in possible if not _CAP_SITE.fullmatch(folded[i])]
    return [i for i in possible if not _SPARE.fullmatch(folded[i])] or possible


def _words(name: str) -> str:
    """Fold the name, with "bodyTemp" as two words. "SpO2" stays one."""
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z]{2})", " ", name))
