"""Every method under every noise, on MIT-BIH records."""

import tempfile
from collections.abc import Iterator, Sequence

from benchmarks.quality import records
from benchmarks.quality.cases import (
    RECORDS,
    SHAPE_COLUMNS,
    TEN_NOISES,
    Column,
    fetch_windows,
    score,
    select,
    summarise,
)
from benchmarks.quality.methods import make_denoisers
from benchmarks.tables import table
from skemd.metrics import pr_error, qrs_error, qt_error

_WITHOUT_HUM = [noise for noise in TEN_NOISES if noise != "hum"]
_INTERVAL_ERRORS = {"PR": pr_error, "QRS": qrs_error, "QT": qt_error}
_OVERALL: dict[str, Column] = {
    "SER, dB": ("ser", TEN_NOISES, 1),
    "SER without hum, dB": ("ser", _WITHOUT_HUM, 1),
    **{f"{name} error, ms": (name, TEN_NOISES, 1) for name in _INTERVAL_ERRORS},
    **SHAPE_COLUMNS,
}
_BY_NOISE: dict[str, Column] = {noise: ("ser", [noise], 1) for noise in TEN_NOISES}


def methods(names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Score those methods on one window of each record."""
    with tempfile.TemporaryDirectory() as cache:
        result = score(make_denoisers(names, cache), fetch_windows(RECORDS, 1), _INTERVAL_ERRORS)
    for title, columns in (("methods", _OVERALL), ("noises", _BY_NOISE)):
        rows = [[name, *cells] for name, cells in summarise(result, columns).items()]
        yield title, table(["method", *columns], rows)


def held_out() -> Iterator[tuple[str, str]]:
    """Score the denoiser's gain over the band-pass, for patients in and out of its training.

    Some patients are easier than others. The band-pass has learned nothing, so it measures that.
    """
    denoisers = make_denoisers(["default", "butterworth"])
    ours, baseline = denoisers
    groups = {part: records.held_out("mitdb", part) for part in ("training", "validation", "test")}
    result = score(denoisers, fetch_windows(RECORDS, 8))
    noises = {"white 5": ["white 5"], "muscle": ["muscle"], "motion": ["motion"]}
    noises["all but hum"] = _WITHOUT_HUM

    def gain(members: Sequence[str], chosen: Sequence[str]) -> str:
        part = select(select(result, "group", members), "noise", chosen)
        summary = part.summary(baseline, metrics="ser", by=())
        row = list(summary["denoiser"]).index(ours)
        mean, low, high = (summary[f"ser_difference{end}"][row] for end in ("", "_low", "_high"))
        return f"{mean:.1f} ({low:.1f} to {high:.1f})"

    rows = [
        [f"{len(members)} {name}", *(gain(members, chosen) for chosen in noises.values())]
        for name, members in groups.items()
    ]
    yield "held-out", table(["records", *noises], rows)


def local_recipe() -> Iterator[tuple[str, str]]:
    """Score `eemd_local` against the band-pass, on the patients that it was not tuned on."""
    denoisers, rows = make_denoisers(["local", "butterworth"]), []
    ours, baseline = denoisers
    columns = {noise: _BY_NOISE[noise] for noise in _WITHOUT_HUM}
    columns |= {
        "mean": ("ser", _WITHOUT_HUM, 1),
        "R error, points": ("r_height_error", _WITHOUT_HUM, 1),
    }
    for part in ("validation", "test"):
        result = score(denoisers, fetch_windows(records.held_out("mitdb", part), 8))
        rows.append([part, *summarise(result, columns, baseline)[ours]])
    yield "local", table(["patients", *columns], rows)
