"""What learning from clean signals adds to `ECGDenoiser`, on MIT-BIH records."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from benchmarks.learned import qt
from benchmarks.quality.cases import (
    FS,
    NOISES,
    RECORDS,
    SHAPE_COLUMNS,
    TEN_NOISES,
    Column,
    fetch_windows,
    mix,
    score,
    summarise,
)
from benchmarks.quality.records import held_out
from benchmarks.tables import table
from skemd import (
    EEMD,
    ButterworthFilter,
    ECGDenoiser,
    LearnedReconstructor,
    WaveletDecomposer,
    recipes,
)

# The records that the denoiser's networks never saw have few ventricular beats, so five join them.
_SCORED = sorted([*held_out("mitdb"), "106", "119", "201", "208", "215"])
_COLUMNS: dict[str, Column] = {
    "SER, dB": ("ser", TEN_NOISES, 1),
    **{f"under {noise}": ("ser", [noise], 1) for noise in ("white 5", "muscle", "motion", "hum")},
    **SHAPE_COLUMNS,
}


def _against_the_denoiser(methods: Mapping[str, BaseEstimator], records: Sequence[str]) -> str:
    baseline = "`ECGDenoiser`"
    result = score({baseline: ECGDenoiser(fs=FS), **methods}, fetch_windows(records, 2))
    cells = summarise(result, _COLUMNS, baseline)
    return table([f"change from {baseline}", *_COLUMNS], [[name, *cells[name]] for name in methods])


def _training_set(n_each: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """Give each noise its own windows of each other record, from the first half of the noise."""
    records = [record for record in RECORDS if record not in _SCORED]
    clean = fetch_windows(records, n_each * len(NOISES), start=60).signals
    noisy = clean.copy()
    for i, levels in enumerate(NOISES.values()):
        rows = slice(i, None, len(NOISES))
        noisy[rows] = mix(levels, clean[rows], snr=0, span=(0, 0.5), random_state=i)
    return noisy, clean


def all_noises() -> Iterator[tuple[str, str]]:
    """Fit once under all the noises and none, and score other patients."""
    decomposers = {
        "`WaveletDecomposer`": WaveletDecomposer(),
        "`EEMD`": EEMD(n_trials=20, random_state=0),
    }
    models = {"`recipes.learned`": recipes.learned(fs=FS, random_state=0)} | {
        f"{name}, learned": make_pipeline(decomposer, LearnedReconstructor(random_state=0))
        for name, decomposer in decomposers.items()
    }
    noisy, clean = _training_set()
    methods = {name: FrozenEstimator(model.fit(noisy, clean)) for name, model in models.items()}
    methods["`ButterworthFilter`"] = ButterworthFilter(fs=FS)
    yield "learned", _against_the_denoiser(methods, _SCORED)


def elsewhere() -> Iterator[tuple[str, str]]:
    """Score the model of the QT test on other references and other noises than it has learned."""
    # The QT Database holds excerpts of some MIT-BIH records.
    records = [record for record in _SCORED if f"sel{record}" not in qt.training_records()]
    methods = {"the model of the QT test": FrozenEstimator(qt.train())}
    yield "elsewhere", _against_the_denoiser(methods, records)
