"""Every method under every noise, as Markdown tables."""

import functools
from collections.abc import Sequence

import numpy as np

from benchmarks.papers.page import table
from benchmarks.quality.cases import FS, HELD_OUT, NOISES, TUNED_ON, mix
from benchmarks.quality.methods import make_denoisers
from benchmarks.quality.shape import ventricular_ser
from skemd import compare
from skemd.comparison import Comparison
from skemd.datasets import fetch_mitdb

_NOISY = [noise for noise, levels in NOISES.items() if levels]
_WITHOUT_HUM = [noise for noise in _NOISY if noise != "hum"]
# Each heading with its metric, the noises that it is a mean over, and the factor to its unit.
_COLUMNS = {
    "SER dB": ("ser", _NOISY, 1),
    "without hum": ("ser", _WITHOUT_HUM, 1),
    "R height error %": ("r_height_error", _NOISY, 1),
    "ST error µV": ("st_error", _NOISY, 1000),
    "V-beat SER dB": ("v_beat_ser", _NOISY, 1),
    "no noise: SER dB": ("ser", ["none"], 1),
    "no noise: ST error µV": ("st_error", ["none"], 1000),
}


def report(methods: Sequence[str], records: Sequence[str], n_trials: int | None = None) -> str:
    data = fetch_mitdb(records, start=430, n_windows=1, band=(0.3, None))
    denoisers = make_denoisers(methods, n_trials)
    result = compare(
        denoisers,
        data.signals - data.signals.mean(axis=1, keepdims=True),
        fs=FS,
        noises={noise: functools.partial(mix, levels) for noise, levels in NOISES.items()},
        snrs=0,
        groups=data.groups,
        beats=data.beats,
        metrics={"v_beat_ser": functools.partial(ventricular_ser, labels=data.labels)},
        n_folds=2,
        random_state=0,
        verbose=True,
    )
    by_noise = {noise: ("ser", [noise], 1) for noise in _NOISY}
    tables = [
        table(["method", *_COLUMNS], _rows(result, _COLUMNS, records)),
        table(["SER dB", *by_noise], _rows(result, by_noise, records)),
    ]
    if "default" in methods:
        place = 1 + list(methods).index("default")
        parts = {"tuned on": {*TUNED_ON} & {*records}, "held out": {*HELD_OUT} & {*records}}
        rows = [
            [f"{len(members)} {part}", *_rows(result, _COLUMNS, [*members])[place][1:]]
            for part, members in parts.items()
            if members
        ]
        tables.append(table(["records", *_COLUMNS], rows))
    return "\n\n".join(tables) + "\n"


def _rows(result: Comparison, columns: dict[str, tuple], records: Sequence[str]) -> list[list[str]]:
    """Return each denoiser's name and its figures on those records, the input's first."""
    scores, figures = result.scores, []
    for metric, noises, factor in columns.values():
        chosen = np.isin(scores["noise"], noises) & np.isin(scores["group"], records)
        part = Comparison({key: column[chosen] for key, column in scores.items()}, {})
        summary = part.summary(metrics=metric, by=())
        figures.append([f"{factor * mean:z.1f}" for mean in summary[metric]])
    return [list(row) for row in zip(summary["denoiser"], *figures, strict=True)]
