"""XML, parsed within limits and without entities. Errors never quote it: it names patients."""

import base64
import math
import re
from collections.abc import Callable
from typing import NoReturn, TextIO
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._source import Source

MOST_BYTES = 1 << 28
MOST_ELEMENTS = 1_000_000
MOST_DEPTH = 64
_PIECE_CHARACTERS = 1 << 20
_MARKUP = re.compile(
    r"\s*<(\?xml|!--|!DOCTYPE|[A-Za-z_][\w:.-]*(\s+[\w:]+=|>( *[\r\n]\s*)?<|[^<>]*>.*(</|/>)))",
    re.DOTALL,
)


def is_xml(source: Source) -> bool:
    """Tell XML from a table whose first heading is in angle brackets."""
    return bool(_MARKUP.match(source.opening))


def has_root(name: str) -> Callable[[Source], bool]:
    """Return a test for XML with this element near its start."""
    tag = re.compile(rf"<(\w{{1,20}}:)?{name}[\s>]")
    return lambda source: is_xml(source) and bool(tag.search(source.opening))


def parse(source: Source) -> Element:
    """Return the root, with namespace prefixes taken off the tags."""
    if source.size > MOST_BYTES:
        raise ValueError(
            f"The XML file has {source.size:,} bytes, and the limit is {MOST_BYTES:,}. Export a "
            "shorter recording."
        )
    with source.text() as stream:
        return parse_text(stream)


def parse_text(stream: TextIO) -> Element:
    """Return the root of the XML in a stream."""
    builder, depth, count = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > MOST_DEPTH or count > MOST_ELEMENTS:
            raise ValueError(
                f"The XML is past the limits of {MOST_DEPTH} nested levels and {MOST_ELEMENTS:,} "
                "elements. Export one recording per file."
            )
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.buffer_text = parser.specified_attributes = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entities
    try:
        parser.Parse(stream.read(_PIECE_CHARACTERS).lstrip())
        while piece := stream.read(_PIECE_CHARACTERS):
            parser.Parse(piece)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise ValueError(f"The XML is cut short or damaged ({error}). Copy it again.") from None
    return builder.close()


def refuse_entities(*details: object) -> NoReturn:
    """Refuse XML that declares or uses an entity of its own."""
    raise ValueError("The XML has entities, which are never expanded. Export it without them.")


def text_at(element: Element, path: str) -> str:
    """Return the text of the element at `path`, or "" if it is missing."""
    return (element.findtext(path) or "").strip()


def attribute(element: Element, path: str, name: str) -> str:
    """Return an attribute of the element at `path`, or "" if either is missing."""
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


def number(text: str | None, what: str, *, positive: bool = False) -> float:
    """Return the number in a field that must hold one."""
    try:
        value = float((text or "").replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (positive and value <= 0):
        raise ValueError(f"The XML gives no valid {what}. Export the file again.")
    return value


def numbers(text: str | None, separator: str | None = None) -> FloatArray:
    """Return samples that are spelled out."""
    try:
        return np.array((text or "").split(separator), dtype=np.float64)
    except ValueError:
        raise ValueError("The XML has words among its samples. Export the file again.") from None


def counted(text: str | None, count: str) -> FloatArray:
    """Return samples with commas between them, which must be `count` many if that is stated."""
    samples = numbers((text or "").strip().removesuffix(","), ",")
    if count and number(count, "sample count") != samples.size:
        raise ValueError("A lead in the XML is not as long as it says. Copy the file again.")
    return samples


def from_base64(text: str | None) -> bytes:
    """Return samples that are encoded. A stray character would shift them all, so it is refused."""
    try:
        return base64.b64decode("".join((text or "").split()), validate=True)
    except ValueError:
        raise ValueError("The XML's Base64 samples are damaged. Copy the file again.") from None
