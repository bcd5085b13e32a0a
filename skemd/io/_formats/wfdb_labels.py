"""WFDB annotation files. wfdb's own reader never returns from some notes that start with ##."""

import re
import struct
from pathlib import Path

from skemd.io._annotations import Annotation
from skemd.io._messages import warn

# By type code, from 1.
_SYMBOLS = dict(enumerate('NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r', start=1))
_CODES = {symbol: code for code, symbol in _SYMBOLS.items() if symbol != " "}
_NOTE, _RHYTHM = _CODES['"'], _CODES["+"]
_SKIP, _NUMBER, _SUBTYPE, _CHANNEL, _TEXT = range(59, 64)
_LONGEST_STEP, _LONGEST_TEXT = 1023, 255
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")
_DEFINITION = re.compile(r"(\d+)\s+\S.*")
# WFDB has no durations. This is how its converters from EDF+ keep them.
_DURATION = re.compile(r"(.*?) ?duration: (\d+\.?\d*)")


def read_labels(path: Path, fs: float) -> list[Annotation]:
    """Read the annotations. A damaged file costs only a warning, since the signals are whole."""
    try:
        entries = _entries(path.read_bytes())
    except (struct.error, IndexError):
        warn(f"{path.name} is cut short or damaged, so its annotations are left out.")
        return []
    annotations, is_definition = [], False
    definitions: dict[int, str] = {}
    for sample, code, subtype, channel, number, text in entries:
        if sample == 0 and code == _NOTE and (text.startswith("## ") or is_definition):
            if resolution := _RESOLUTION.match(text):
                fs = float(resolution[1]) or fs
            if definition := _DEFINITION.fullmatch(text):
                definitions[int(definition[1])] = text
            elif "definitions" in text:
                is_definition = "end of" not in text
        elif code:
            duration = _DURATION.fullmatch(text)
            text = duration[1] if duration else text
            if code not in (_NOTE, _RHYTHM) or not text:
                text = f"{_symbol(code, definitions.get(code, ''))} {text}"
            annotations.append(
                Annotation(
                    sample / fs,
                    text,
                    duration=float(duration[2]) if duration else None,
                    _wfdb=(code, subtype, channel, number),
                    _definition=definitions.get(code, ""),
                )
            )
    return annotations


def write_labels(path: Path, annotations: list[Annotation], fs: float) -> None:
    """Write each annotation at its nearest sample."""
    content, now, channel, number, n_changed = bytearray(), 0, 0, 0, 0
    if definitions := sorted({annotation._definition for annotation in annotations} - {""}):
        for text in ["## annotation type definitions", *definitions, "## end of definitions"]:
            content += _word(_NOTE, 0) + _text_field(text)
    for annotation in sorted(annotations, key=lambda annotation: _sample(annotation, fs)):
        step = min(_sample(annotation, fs) - now, 2**31 - 1)
        n_changed += now + step != round(annotation.onset * fs)
        now += step
        if step > _LONGEST_STEP:
            content += _word(_SKIP, 0) + struct.pack("<2H", step >> 16, step & 0xFFFF)
            step = 0
        code, text = _code_and_text(annotation)
        _, subtype, new_channel, new_number = annotation._wfdb or (0, 0, 0, 0)
        content += _word(code, step) + _word(_SUBTYPE, subtype) * bool(subtype)
        content += _word(_CHANNEL, new_channel) * (new_channel != channel)
        content += _word(_NUMBER, new_number) * (new_number != number)
        channel, number = new_channel, new_number
        n_changed += len(text.encode()) > _LONGEST_TEXT
        content += _text_field(text) if text else b""
    path.write_bytes(content + _word(0, 0))
    if n_changed:
        warn(
            "WFDB holds no annotation before the first sample, no note on it, and no text over "
            f"{_LONGEST_TEXT} bytes, so {n_changed} of them are moved or cut."
        )


def _sample(annotation: Annotation, fs: float) -> int:
    """Return where an annotation goes. Other readers take a note at sample 0 for a definition."""
    earliest = 1 if _code_and_text(annotation)[0] == _NOTE else 0
    return max(round(annotation.onset * fs), earliest)


def _text_field(text: str) -> bytes:
    encoded = text.encode()[:_LONGEST_TEXT].decode(errors="ignore").encode()
    return _word(_TEXT, len(encoded)) + encoded + bytes(len(encoded) % 2)


def _entries(content: bytes) -> list[list]:
    """Return the sample, type code, subtype, channel, number and text of each annotation."""
    entries: list[list] = []
    place = sample = channel = number = 0
    while word := struct.unpack_from("<H", content, place)[0]:
        code, value = divmod(word, 1024)
        place += 2
        if code == _SKIP:
            high, low = struct.unpack_from("<hH", content, place)
            sample, place = sample + (high << 16) + low, place + 4
        elif code == _SUBTYPE:
            entries[-1][2] = value
        elif code == _CHANNEL:
            entries[-1][3] = channel = value
        elif code == _NUMBER:
            entries[-1][4] = number = value
        elif code == _TEXT:
            entries[-1][5] = (
                content[place : place + value].partition(b"\0")[0].decode(errors="replace")
            )
            place += value + value % 2
        else:
            sample += value
            entries.append([sample, code, 0, channel, number, ""])
    return entries


def _symbol(code: int, definition: str) -> str:
    if definition:
        return definition.split()[1]
    return _SYMBOLS.get(code, " ").strip() or f"[{code}]"


def _code_and_text(annotation: Annotation) -> tuple[int, str]:
    """Return the type, and the text that goes with it. What is no label is a note."""
    text = annotation.text
    first, _, rest = text.partition(" ")
    if annotation._wfdb and first == _symbol(annotation._wfdb[0], annotation._definition):
        code, text = annotation._wfdb[0], rest
    elif text in _CODES:
        code, text = _CODES[text], ""
    else:
        code = _RHYTHM if re.fullmatch(r"\(\w+", text) else _NOTE
    if annotation.duration is not None:
        text += f" duration: {annotation.duration:f}".rstrip("0").rstrip(".")
    # Readers take a note that starts with ## for a definition.
    return code, re.sub(r"^## ", "# ", text.strip())


def _word(code: int, value: int) -> bytes:
    return struct.pack("<H", code << 10 | value)
