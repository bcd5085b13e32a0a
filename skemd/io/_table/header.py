"""The lines above a table: column headings, a row of units, and a stated rate or unit."""

import re
from dataclasses import dataclass

from skemd.io._table.cells import Kind, bare, kind_of
from skemd.io._table.layout import NO_DELIMITER, SPACES, Layout, is_comment, is_personal, split
from skemd.io._table.roles import names_time
from skemd.io._times import StartTime, from_text
from skemd.io._units import fold, is_unit, millivolts_in, seconds_in, split_heading

FORMULA_SIGNS = "=+-@"
_RATE = re.compile(
    r"(?<![a-z])(sampl\w*[ _-]?(rate|freq\w*)|fs|sfreq|srate|abtast\w+|messrate"
    r"|fréquence d.échantillonnage|frecuencia de muestreo|sampled at)"
    r"[ _]*([(\[]?(?P<before>k?hz)[)\]]?)?[\s:=,;\"]*(?P<number>\d+([.,]\d+)?(e[-+]?\d+)?)"
    r"(?![.,]?\d| \d{3}\b)\s*(?P<after>[a-z/]*)"
)
_UNIT = re.compile(r"(?<![a-z])(units?|einheit|unité|unidad)[\s:=,;\"]+(?P<unit>\w+)[\s,;\"]*$")
_START = re.compile(
    r"\W*(start(?:ed)?[ _]?(?:time|date)?|recorded(?: date| on)?)"
    r"[\s:=,;\"]+(\d[^;\t\"]{7,40}?)[,;\t\" ]*",
    re.IGNORECASE,
)
_LABELS = re.compile(r"(?i)\W*(?:labels?|columns|leads?|channels?|names) ?[:=]+\s*([^\d\s:=].*)")
_CLOCK_FORMAT = re.compile(r"\[?(h+:)?m+:s+.*|[\d.]+ sec", re.IGNORECASE)
_RULE = re.compile(r"[\s,;|]*[-=*][-=*\s,;|+]*$")
_LONGEST_LONE_NAME = 32


@dataclass
class Header:
    """Names and units, one per column, and the rate if it is stated. None is no unit."""

    names: list[str]
    units: list[str | None]
    fs: float | None = None
    unit: str | None = None
    start_time: StartTime = None


def read_header(lines: list[str], layout: Layout) -> Header:
    """Read what stands above the samples. It moves `layout.start` to just under the headings."""
    if _is_numbered_header(lines, layout):
        layout.start += 1
    else:
        while layout.start and _is_faulty_sample(lines[layout.start - 1], layout):
            layout.start -= 1
    above = [i for i in range(layout.start) if split(lines[i], layout.delimiter)]
    # Comments may stand between the headings and the samples, or hold the headings themselves.
    plain = [i for i in above if not is_comment(lines[i]) and re.search(r"\w", lines[i])]
    found = _headings(lines, plain, layout) or _listed_names(lines, above, layout)
    found = found or _headings(lines, above, layout)
    headings, unit_row, used = found or ([], [], [])
    # Empty cells right under the headings are gaps, but a row of dashes is a rule.
    if used and not any(_RULE.match(line) for line in lines[used[-1] + 1 : layout.start]):
        layout.start = used[-1] + 1
    width = max(len(layout.kinds), len(headings))
    layout.kinds += [Kind.MISSING] * (width - len(layout.kinds))
    header = Header([], [])
    for position in range(width):
        name, unit = split_heading(_unquote(headings[position]) if position < len(headings) else "")
        below = _unit_cell(unit_row[position]) if position < len(unit_row) else ""
        header.names.append(name)
        header.units.append(below or (name if unit is None and _is_voltage(name) else unit))
    notes = [lines[i] for i in above if i not in used]
    header.fs, header.unit = read_notes(notes)
    starts = (from_text(match[2]) for note in notes if (match := _START.fullmatch(note)))
    header.start_time = next(filter(None, starts), None)
    return header


def read_notes(lines: list[str]) -> tuple[float | None, str | None]:
    """Return the rate and the unit of voltage, if the lines state one of each."""
    notes = list(map(fold, lines))
    stated = {match["unit"] for note in notes if (match := _UNIT.search(note))}
    unit = stated.pop() if len(stated) == 1 else ""
    return _stated_rate(notes), unit if millivolts_in(unit) else None


def _headings(
    lines: list[str], above: list[int], layout: Layout
) -> tuple[list[str], list[str], list[int]] | None:
    """Return the headings, the units under them, and the numbers of their lines."""
    if not above:
        return None
    last = _cells(lines[above[-1]], layout)
    before = _cells(lines[above[-2]], layout) if len(above) > 1 else []
    # A unit of time under the clock's heading gives the row away, whatever its other units are.
    has_units = _is_unit_row(last) or any(
        names_time(name) and seconds_in(_unit_cell(cell))
        for name, cell in zip(before, last, strict=False)
    )
    if has_units and _fits(before, layout) and len(before) >= len(last):
        return before, last, above[-2:]
    if _fits(last, layout):
        return last, [], above[-1:]
    if len(last) == len(layout.kinds) - 1 and _numbers_its_rows(lines, layout):
        return ["", *last], [], above[-1:]
    is_remark = is_comment(lines[above[-1]]) or _is_note(lines[above[-1]])
    if len(last) > 1 and layout.delimiter != SPACES and not is_remark:
        raise ValueError(
            f"Line {above[-1] + 1} names {len(last)} columns, but the rows under it have "
            f"{len(layout.kinds)}. Name every column, or start the line with # if it is a "
            "title. Decimal commas need semicolons or tabs between the columns."
        )
    return None


def _listed_names(
    lines: list[str], above: list[int], layout: Layout
) -> tuple[list[str], list[str], list[int]] | None:
    """Return the names in a note such as BioSPPy's "Labels:= ECG", if there is one per column."""
    for match in filter(None, (_LABELS.fullmatch(lines[i]) for i in above)):
        for separator in (r"[\t,;]+", r"\s+"):
            names = re.split(separator, match[1].strip('\t,;" '))
            if len(names) == len(layout.kinds):
                return names, [], []
    return None


def _cells(line: str, layout: Layout) -> list[str]:
    if is_comment(line) and not re.match(r"#[,;\t]", line):
        line = line.lstrip("#%/ ")
    if layout.delimiter != SPACES:
        return split(line, layout.delimiter)
    # Headings may hold spaces themselves: "Time (s)  Lead II (mV)".
    ways = [
        split(line, SPACES),
        re.split(r"\s+(?![(\[\s])", line.strip()),
        re.split(r"\s{2,}|\t|\s*[,;]\s*", line.strip()),
        re.split(r"(?<=[)\]])\s+", line.strip()),
    ]
    if line.lstrip().startswith('"') and len(ways[0]) > 1:
        ways = ways[:1]
    # R gives no heading to its row names.
    widths = (len(layout.kinds), len(layout.kinds) - 1)
    return next((cells for width in widths for cells in ways if len(cells) == width), [])


def _fits(cells: list[str], layout: Layout) -> bool:
    """Tell headings from a title."""
    if len(cells) < len(layout.kinds) or _is_note(";".join(cells)):
        return False
    if layout.delimiter == NO_DELIMITER:
        name = cells[0].strip()
        return len(name) <= _LONGEST_LONE_NAME and not re.search(r"[,;\t]|.[:=]", name)
    return True


def _is_note(line: str) -> bool:
    if names_time(*split_heading(re.split(r"[,;\t]", line)[0])):
        return False
    return bool(_RATE.search(fold(line)) or _UNIT.match(fold(line)) or is_personal(line))


def _is_faulty_sample(line: str, layout: Layout) -> bool:
    """Tell a row of samples with a typing error, which must be reported, from headings."""
    cells = split(line, layout.delimiter)
    if len(cells) != len(layout.kinds) or is_comment(line) or _is_note(line):
        return False
    # Channels may be headed 1, 2, 3.
    return any(
        kind_of(cell) is kind and not re.fullmatch(r"[1-9]\d?", bare(cell))
        for cell, kind in zip(cells, layout.kinds, strict=True)
        if kind in (Kind.NUMBER, Kind.STAMP)
    ) and [bare(cell) for cell in cells[1:]] != [str(i) for i in range(len(cells) - 1)]


def _is_numbered_header(lines: list[str], layout: Layout) -> bool:
    """Recognise the headings "0,1,2" and ",0" that pandas gives to unnamed columns."""
    if any(line.strip() and not is_comment(line) for line in lines[: layout.start]):
        return False
    first, *rest = (split(line, layout.delimiter) for line in lines[layout.start :][:20])
    numbers = first[1:] if first[0] == "" else first
    if len(first) < 2 or numbers != [str(i) for i in range(len(numbers))] or not rest:
        return False
    if first[0] == "":
        return rest[0][:1] == ["0"]
    return not any(bare(cell).lstrip("-").isdigit() for row in rest for cell in row)


def _numbers_its_rows(lines: list[str], layout: Layout) -> bool:
    """Recognise R's row names, which have no heading."""
    rows = [split(line, layout.delimiter) for line in lines[layout.start :][:3]]
    names = [bare(row[0]) for row in rows if row]
    if len(names) < 3 or not all(name.isdecimal() for name in names):
        return False
    # A subset of rows keeps its old numbers.
    is_quoted = lines[layout.start].startswith('"')
    return [int(name) - int(names[0]) for name in names] == [0, 1, 2] and (
        is_quoted or names[0] == "1" or layout.delimiter != ","
    )


def _unit_cell(cell: str) -> str:
    return bare(cell).strip("()[]-").strip()


def _is_unit_row(cells: list[str]) -> bool:
    units = [unit for unit in map(_unit_cell, cells) if unit]
    known = [unit for unit in units if is_unit(unit) or _CLOCK_FORMAT.fullmatch(unit)]
    # "V" is also a lead, "HR" a channel and "sample" a heading.
    telling = [unit for unit in known if fold(unit) not in ("v", "hr", "sample", "samples")]
    return bool(units) and (len(known) == len(units) or 2 * len(telling) > len(units))


def _is_voltage(name: str) -> bool:
    return bool(millivolts_in(name)) and fold(name) != "v"


def _unquote(heading: str) -> str:
    """Undo quoting, and the apostrophe that keeps a spreadsheet from seeing a formula."""
    heading = heading.strip()
    if len(heading) > 1 and heading[0] == heading[-1] and heading[0] in "'\"":
        return heading[1:-1].strip()
    is_guarded = len(heading) > 1 and heading[0] == "'" and heading[1] in FORMULA_SIGNS + "'"
    return heading[1:] if is_guarded else heading


def _stated_rate(notes: list[str]) -> float | None:
    rates = set()
    for match in filter(None, map(_RATE.search, notes)):
        unit = match["after"] or match["before"] or "hz"
        # "1,000 Hz" is 1 Hz in half of the world.
        is_ambiguous = re.fullmatch(r"\d[.,]\d{3}", match["number"])
        if unit in ("hz", "hertz", "khz", "sps", "samples/s") and not is_ambiguous:
            rates.add(float(match["number"].replace(",", ".")) * (1000 if unit == "khz" else 1))
    return (rates.pop() or None) if len(rates) == 1 else None
