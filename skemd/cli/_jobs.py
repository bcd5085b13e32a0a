"""From the arguments to a list of jobs: which files to read, and where each result goes."""

import glob
import os
import re
from argparse import Namespace
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from skemd.cli._console import report
from skemd.cli._figures import PLOT_SUFFIXES, check_plot_name
from skemd.cli._parser import FORMATS
from skemd.io._interface import SUFFIXES, files_of, is_recording, listing, output_files


@dataclass(frozen=True)
class Job:
    """One recording, and the files to make from it."""

    source: Path
    output: Path
    plot: Path | None

    @property
    def targets(self) -> list[Path]:
        """Every file that the job writes."""
        return output_files(self.output) + ([self.plot] if self.plot else [])


def plan(arguments: Namespace) -> tuple[list[Job], list[Path]]:
    """Return the jobs, and the inputs to protect. Refuse now whatever would fail for every job."""
    paths = [match for path in arguments.inputs for match in _expand(path)]
    is_batch = len(paths) > 1 or _is_folder(paths[0])
    found = [s for path in paths for s in (_list_folder(path) if _is_folder(path) else [path])]
    sources = _without_repeats(found)
    if not sources:
        raise ValueError(
            f"There is no recording in {paths[0]}: no file there ends in {', '.join(SUFFIXES)}. "
            "Subfolders are not searched."
        )
    output = _single_file(arguments.output, "-o", is_batch)
    plot = _single_file(arguments.plot, "--plot", is_batch)
    suffix = FORMATS[arguments.format or "csv"]
    if output is not None:
        written = output_files(output)[-1].suffix.lower()
        if arguments.format and written != suffix:
            raise ValueError(f"-o {output} is not a name for --format {arguments.format}.")
    if plot is not None:
        check_plot_name(plot)
    if earlier := _earlier_results(sources, arguments, suffix):
        report(f"warning: Skipped as results of an earlier run: {listing(map(str, earlier))}.")
        sources = [source for source in sources if source not in earlier]
    names = [f"{stem}_{arguments.tag}" for stem in _distinct_stems(sources, suffix)]
    jobs = [
        Job(
            source,
            output or Path(arguments.output or ".", name + suffix),
            plot or (Path(arguments.plot, f"{name}.png") if arguments.plot else None),
        )
        for source, name in zip(sources, names, strict=True)
    ]
    # A file that was named may be the user's own, though it looks like a result.
    return jobs, sources + [path for path in earlier if path in paths]


def _earlier_results(sources: list[Path], arguments: Namespace, suffix: str) -> list[Path]:
    """Return the sources that lie in the output folder and are named as the results of others."""
    stems = _distinct_stems(sources, suffix) + [source.stem for source in sources]
    # Denoised leads are worth decomposing, but modes are no input for either command.
    names = {f"{stem}_{tag}" for stem in stems for tag in (arguments.tag, "modes")}
    folder = os.path.realpath(arguments.output or ".")
    return [s for s in sources if s.stem in names and os.path.realpath(s.parent) == folder]


def _expand(path: Path) -> list[Path]:
    """Match wildcards, which the shells of Windows pass on as they are."""
    if not re.search(r"[*?]", str(path)) or os.path.lexists(path):
        return [path]
    return sorted(map(Path, glob.glob(str(path)))) or [path]  # noqa: PTH207


def _is_folder(path: Path) -> bool:
    """Tell a folder that can be listed. Any other path is a job, and fails alone if it must."""
    with suppress(OSError):
        return path.is_dir() and os.access(path, os.R_OK) and not Path(f"{path}.hea").is_file()
    return False


def _list_folder(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.iterdir()
        if not path.name.startswith((".", "~$")) and not _is_folder(path) and is_recording(path)
    )


def _without_repeats(sources: list[Path]) -> list[Path]:
    """Keep one name for each recording, and leave out the segments of a longer one."""
    # Path.resolve would raise for a link that leads to itself.
    files = {source: list(map(os.path.realpath, files_of(source))) for source in sources}
    parts = {path for paths in files.values() for path in paths[1:]}
    kept: dict[str, Path] = {}
    for source, (main, *rest) in files.items():
        if main not in parts or main in rest:
            kept.setdefault(main, source)
            if source.suffix == ".hea":
                kept[main] = source
    return list(kept.values())


def _single_file(text: str | None, flag: str, is_batch: bool) -> Path | None:
    """Return the file that an option names, or None if it names a folder or is not given."""
    if text is None or text.endswith(("/", os.sep)) or Path(text).is_dir():
        return None
    path = Path(text)
    if not is_batch:
        return path if path.suffix or path.exists() or text == "-" else None
    if path.exists() or path.suffix.lower() in (*SUFFIXES, *PLOT_SUFFIXES):
        raise ValueError(f"With several inputs or a folder, {flag} must be a folder, not {text}.")
    return None


def _distinct_stems(sources: list[Path], suffix: str) -> list[str]:
    """Tell apart a.csv and a.edf, or files of one name in two folders, so that none is lost."""

    def allowed(stem: str) -> str:
        return re.sub(r"[^-\w]", "_", stem, flags=re.ASCII) if suffix == ".hea" else stem

    def stem_of(source: Path) -> str:
        return Path(source.stem).stem if source.suffix.lower() == ".gz" else source.stem

    counts = Counter(allowed(stem_of(source)).casefold() for source in sources)
    stems, taken = [], set()
    for source in sources:
        is_shared = counts[allowed(stem_of(source)).casefold()] > 1
        stem = first = allowed(source.name.replace(".", "_") if is_shared else stem_of(source))
        number = 1
        while stem.casefold() in taken:
            number += 1
            stem = f"{first}_{number}"
        taken.add(stem.casefold())
        stems.append(stem)
    return stems
