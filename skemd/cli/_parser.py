"""The command's arguments. Nothing here may import NumPy or anything as slow."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from skemd import __version__

DECOMPOSERS = ("emd", "eemd", "ceemdan", "iceemdan", "mask_emd", "memd", "vmd", "wavelet")
FORMATS = {name: f".{name}" for name in ("csv", "tsv", "edf", "bdf", "npy")} | {"wfdb": ".hea"}
_METHODS = ("default", "ceemdan_wavelet", "eemd_custom", "eemd_garrote", "emd_iterative")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skemd: error: {message}. See '{self.prog} --help'.\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the command and its subcommands."""
    parser = _Parser(
        prog="skemd",
        description="Denoise ECG files, or split them into modes.",
        epilog="Example: skemd denoise rec.hea -o clean.csv --plot clean.png",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"skemd {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, title="commands")
    for name, summary, add_arguments in (
        ("denoise", "remove noise from the ECG leads of files or folders", _add_denoise),
        ("decompose", "split the ECG leads of files or folders into modes", _add_decompose),
        ("demo", "tune a pipeline on sample ECG, run the denoiser, and save a plot", _add_demo),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        add_arguments(
            commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
        )
    return parser


def _add_denoise(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "clean")
    group = parser.add_argument_group("denoising")
    _add_leads(group, "denoise these; the other channels pass through unchanged")
    choice = group.add_mutually_exclusive_group()
    choice.add_argument(
        "--method",
        type=_method_name,
        choices=_METHODS,
        help="ECGDenoiser, which is the default, or a paper's recipe",
    )
    choice.add_argument(
        "--model",
        type=Path,
        metavar="FILE",
        help="a denoiser saved with joblib, such as a fitted recipes.learned. WARNING: loading it "
        "can run any code, so it must come from a trusted source",
    )
    group.add_argument(
        "--strength",
        type=_NON_NEGATIVE,
        metavar="X",
        help="of the default method: under 1 is gentler, over 1 removes more",
    )
    group.add_argument(
        "--keep-baseline",
        action="store_true",
        help="with the default method, leave the offset and slow wander in",
    )
    group.add_argument(
        "--heart-rate",
        type=_HEART_RATE,
        metavar="BPM",
        help="with the default method, the beats a minute to expect (default: measured)",
    )
    group.add_argument(
        "--share-beats",
        action=argparse.BooleanOptionalAction,
        help="with the default method, whether the leads are of one heart (default: they are)",
    )
    _add_running(group)


def _add_decompose(parser: argparse.ArgumentParser) -> None:
    _add_files(parser, "modes")
    group = parser.add_argument_group("decomposing")
    _add_leads(group, "decompose these")
    add = group.add_argument
    add("--method", type=_method_name, choices=DECOMPOSERS, default="emd", help="default: emd")
    add(
        "--max-imfs",
        type=_COUNT,
        metavar="N",
        help="default: set by the number of samples; 8 for vmd",
    )
    add("--n-trials", type=_COUNT, metavar="N", help="size of an ensemble")
    add("--epsilon", type=_POSITIVE, metavar="X", help="an ensemble's noise over the signal's")
    add("--alpha", type=_POSITIVE, metavar="X", help="of vmd: higher makes modes narrower in band")
    add("--n-noise-leads", type=_COUNT, metavar="N", help="of memd: its noise-assisted form")
    add("--start", type=_NON_NEGATIVE, default=0.0, metavar="S", help="first second to decompose")
    add("--duration", type=_POSITIVE, metavar="S", help="seconds to decompose (default: all)")
    _add_running(group)


def _add_demo(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It simulates ECG, or uses the MIT-BIH records in SKEMD_DATA if that is set."
    add = parser.add_argument
    add(
        "-o",
        "--plot",
        type=Path,
        default=Path("skemd-demo.png"),
        metavar="FILE",
        help="where to save the plot (default: %(default)s)",
    )
    add("--force", action="store_true", help="replace a file that is not an earlier demo's plot")
    _add_running(parser, quiet=False)


def _add_files(parser: argparse.ArgumentParser, tag: str) -> None:
    parser.set_defaults(tag=tag)
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="an ECG file, such as WFDB, EDF, CSV, XML, DICOM or .mat, or a folder of them",
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="PATH",
        help=f"a .csv, .tsv, .hea, .edf, .bdf or .npy file, or a folder for NAME_{tag}.csv "
        "(default: the current folder)",
    )
    add("--format", type=str.lower, choices=FORMATS, help="of files in a folder (default: csv)")
    add("--plot", metavar="PATH", help=f"a .png, .pdf or .svg file, or a folder for NAME_{tag}.png")
    add("--plot-start", type=_NON_NEGATIVE, default=0.0, metavar="S", help="first second to draw")
    add(
        "--plot-duration",
        type=_POSITIVE,
        metavar="S",
        help="default: 10, or less for a small animal",
    )
    add("--force", action="store_true", help="replace existing files, but never an input")
    add = parser.add_argument_group("what a file leaves open").add_argument
    add("--fs", type=_POSITIVE, metavar="HZ", help="sampling rate")
    add("--units", help="V, mV, uV or nV, for leads that state no unit")
    add("--decimal", choices=(".", ","), metavar="MARK", help="decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="code page of a text file, such as cp1251")
    add("--sheet", metavar="NAME", help="sheet of an Excel workbook")
    add("--variable", metavar="NAME", help="array in a MATLAB, HDF5 or .npz file")
    add("--part", metavar="NAME", help="file in a zip archive, or number of a block or recording")


def _add_leads(group: argparse._ActionsContainer, meaning: str) -> None:
    group.add_argument(
        "--leads",
        action="append",
        metavar="A,B",
        help=f"{meaning} (default: all but those that are plainly not ECG, such as PLETH)",
    )


def _add_running(group: argparse._ActionsContainer, *, quiet: bool = True) -> None:
    add = group.add_argument
    add("--seed", type=_SEED, default=0, metavar="N", help="of random numbers (default: 0)")
    add("-j", "--jobs", type=_JOBS, metavar="N", help="cores to use; -1 is all (default: 1)")
    if quiet:
        add("-q", "--quiet", action="store_true", help="show no progress, nor the files written")


def _method_name(text: str) -> str:
    return text.lower().replace("-", "_")


def _number(kind: type, accepts: Callable[[float], bool], wording: str) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if accepts(value := kind(text)) and math.isfinite(value):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"must be {wording}, not {text!r}")

    return convert


_POSITIVE = _number(float, lambda value: value > 0, "a positive number")
_NON_NEGATIVE = _number(float, lambda value: value >= 0, "a number of at least 0")
_HEART_RATE = _number(float, lambda value: 10 <= value <= 1500, "beats a minute, from 10 to 1500")
_COUNT = _number(int, lambda value: value > 0, "a positive integer")
_SEED = _number(int, lambda value: value >= 0, "an integer of at least 0")
_JOBS = _number(int, lambda value: value != 0, "a non-zero integer")
