"""Units, and how column headings spell them."""

import re
import unicodedata


def fold(text: str) -> str:
    """Return text for comparison: one letter case, one micro sign, no padding."""
    return unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").strip()


def _spellings(table: dict[float, str]) -> dict[str, float]:
    return {word: factor for factor, words in table.items() for word in words.split()}


# Letter case is ignored: no ECG is in megavolts.
_MILLIVOLTS = _spellings(
    {
        1e3: "v volt volts",
        1.0: "mv mvolts millivolt millivolts мв",
        1e-3: "uv uvolts microv microvolt microvolts mikrovolt mcv мкв",
        1e-6: "nv nanovolt nanovolts",
    }
)
_SECONDS = _spellings(
    {
        3600.0: "h hr hour hours",
        60.0: "min mins minute minutes",
        1.0: "s sec secs sek second seconds sekunden secondes segundos",
        1e-3: "ms msec msecs millis millisec millisecond milliseconds",
        1e-6: "us usec micros microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }
)
_UNCALIBRATED = re.compile(r"nu|a\.?u\.?|adu|adc|lsb|counts?|bits?|samples?|no[ _]?units?")
_OTHER_QUANTITY = re.compile(
    r"mm ?hg|cm ?h2o|[hk]?pa|m?bar|%|bpm|1?/min|rpm|hz|m?g|m/s\^?2|dps|deg/s"
    r"|(°|deg\.? ?|degrees? ?)[cf]?|celsius|[km]?ohms?|[km]?ω|m?l(/s|/sec|/min)?"
    r"|(micro|u)?(siemens?|mhos?)|boolean|kg|n|newtons?|rad(/s)?|°/s|ut|gauss|lux|db|[cm]m|percent"
)
_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|[(（]([^()（）]*)[)）])")
_SUFFIX = re.compile(r"(.+?)(\s+in\s+|_in_|\s*[/,]\s*|[\s_.-]+)([^\W\d_]+)", re.IGNORECASE)
_CAMEL_CASE = re.compile(r"(.*[a-z])(Ms|Us|Ns|Sec|Seconds|Millis|Micros|Nanos|Mv|Uv)")


def millivolts_in(unit: str) -> float | None:
    """Return the size of a voltage unit in mV, or None for any other unit."""
    return _MILLIVOLTS.get(fold(unit).replace(" ", ""))


def seconds_in(unit: str) -> float | None:
    """Return the size of a time unit in seconds, or None for any other unit."""
    return _SECONDS.get(fold(unit))


def is_other_quantity(unit: str) -> bool:
    """Tell whether the unit measures something that an ECG does not, such as pressure."""
    return bool(_OTHER_QUANTITY.fullmatch(fold(unit)) or seconds_in(unit))


def is_unit(text: str) -> bool:
    """Tell whether the text is a unit that we know."""
    return bool(
        millivolts_in(text) or is_other_quantity(text) or _UNCALIBRATED.fullmatch(fold(text))
    )


def split_heading(heading: str) -> tuple[str, str | None]:
    """Split "II (mV)", "ecg_uV" or "time [s]" into name and unit; None if it states no unit.

    Square brackets hold any unit, and empty ones say that there is none.
    """
    if match := _BRACKETS.fullmatch(heading):
        name, square, round_ = match.groups()
        if square is not None and not square.isdigit():
            return name, square.strip()
        if round_ and is_unit(round_):
            return name, round_.strip()
    elif match := _SUFFIX.fullmatch(heading):
        name, joint, unit = match.groups()
        # In "lead_V" and "ECG V", V is the chest lead; "ecg_min" and "ECG HR" state no unit.
        plain_joint = joint.strip(" _.-") == ""
        is_quantity = fold(name) in ("voltage", "amplitude", "signal", "value", "time")
        if plain_joint and not is_quantity and fold(unit) in ("v", "h", "hr", "min"):
            return heading, None
        if millivolts_in(unit) or seconds_in(unit):
            return name, unit
    elif match := _CAMEL_CASE.fullmatch(heading):
        return match[1], match[2]
    return heading, None
