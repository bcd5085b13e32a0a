"""Markdown tables, and their places in the manual."""

import argparse
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    headings = [re.sub(r"^[a-z]", lambda first: first[0].upper(), str(cell)) for cell in header]
    lines = [headings, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def write_table(name: str, text: str, docs: Path = DOCS) -> None:
    """Replace the paragraph below `<!-- measured: name -->`, on the one page that has that line."""
    place = re.compile(rf"(<!-- measured: {re.escape(name)} -->\n\n)(?:.+\n)+")
    pages = {page: page.read_text(encoding="utf-8") for page in docs.rglob("*.md")}
    counts = {page: len(place.findall(content)) for page, content in pages.items()}
    if sum(counts.values()) != 1:
        raise LookupError(
            f"The manual must have the line <!-- measured: {name} --> once, above a table, but has "
            f"it {sum(counts.values())} times."
        )
    page = max(counts, key=counts.__getitem__)
    page.write_text(place.sub(lambda found: f"{found[1]}{text}\n", pages[page]), encoding="utf-8")


def publish(tables: Iterable[tuple[str, str]], *, write: bool = True) -> None:
    """Print each named table as soon as it is measured, and write it into the manual."""
    for name, text in tables:
        print(f"{name}\n\n{text}\n", flush=True)
        if write:
            write_table(name, text)


def print_cases(cases: Mapping[str, Callable[[], str]], *, description: str) -> None:
    """Run the cases that `--only` names, or all, and print each under its name."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    for name in parser.parse_args().only:
        print(f"\n## {name}\n\n{cases[name]()}", flush=True)
