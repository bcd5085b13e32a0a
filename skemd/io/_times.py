"""Start times, as files spell them. One that makes no sense is None, not a reason to refuse."""

import re
from contextlib import suppress
from datetime import date, datetime, time

StartTime = datetime | time | None

_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?([-+]\d{4}|Z)?")
_TIME_OF_DAY = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d):(\d\d)(?:[.,:](\d+))? ?([AP]M)?", re.IGNORECASE
)


def date_and_time(start: StartTime) -> tuple[date | None, time | None]:
    """Split a start time for formats that have no time zones. They get its own zone's clock."""
    if isinstance(start, datetime):
        return start.date(), start.time()
    return None, None if start is None else start.replace(tzinfo=None)


def seconds_after(origin: datetime, moment: datetime) -> float:
    """Subtract two times of one file. If only one names its zone, both are in that zone."""
    if not (moment.tzinfo and origin.tzinfo):
        moment = moment.replace(tzinfo=origin.tzinfo)
    return (moment - origin).total_seconds()


def from_fields(year: int, month: int, day: int, hour: int, minute: int, second: int) -> StartTime:
    """Return the date and time, or the time alone if the date is a placeholder."""
    with suppress(ValueError, OverflowError):
        return datetime(year, month, day, hour, minute, second)
    with suppress(ValueError, OverflowError):
        return time(hour, minute, second) if hour or minute or second else None
    return None


def from_compact(text: str) -> datetime | None:
    """Read HL7's and DICOM's 20240305140000.25+0100."""
    if match := _COMPACT.fullmatch(text.strip()):
        year, month, day, hour, minute, second, zone = match.groups("")
        with suppress(ValueError):
            iso = f"{year}-{month}-{day}T{hour}:{minute}:{second or '00'}{zone}"
            return datetime.fromisoformat(iso)
    return None


def from_text(text: str, *date_formats: str) -> StartTime:
    """Read an ISO date and time, or a time of day and a date in one of the formats, if any."""
    text = text.strip(" []'\"")
    match = _TIME_OF_DAY.search(text)
    if match is None:
        return None
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    hour, minute, second = map(int, match.group(1, 2, 3))
    if match[5]:
        hour = hour % 12 + (12 if match[5].upper() == "PM" else 0)
    try:
        clock = time(hour, minute, second, int((match[4] or "")[:6].ljust(6, "0")))
    except ValueError:
        return None
    day = (text[: match.start()] + text[match.end() :]).strip(" ,").removesuffix("T")
    for form in (*date_formats, "%Y-%m-%d", "%Y/%m/%d"):
        with suppress(ValueError):
            return datetime.combine(datetime.strptime(day, form), clock)
    if len(days := _readings(day)) == 1:
        return datetime.combine(days.pop(), clock)
    return None if clock == time() else clock


def _readings(day: str) -> set[date]:
    """Return what a date such as 24.03.2021 can mean, with the day or the month first."""
    days = set()
    if match := re.fullmatch(r"(\d\d?)[-./](\d\d?)[-./](\d{4})", day):
        first, second, year = map(int, match.groups())
        for month, number in ((first, second), (second, first)):
            with suppress(ValueError):
                days.add(date(year, month, number))
    return days
