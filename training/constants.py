"""Fit the constants around the networks, and a recipe's: `python -m training.constants PART...`.

Each part starts from the shipped values, and prints those to copy into its module. Run them after
the networks are trained. If `templates` moves, train the gains and the waves again.
"""

import argparse
import copy
import csv
from collections.abc import Callable, Iterator
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import optimize
from sklearn.metrics import roc_auc_score

from benchmarks.quality import cases
from skemd._ecg import quality, removal, templates
from skemd._ecg.hum import Mains
from skemd._ecg.screening import screen
from skemd._ecg.smoothing import ramp
from skemd._ecg.window import AnalysedWindow, Leads
from skemd._utils.typing import FloatArray
from skemd.recipes import eemd_local
from training import gain_examples, recordings
from training.draws import Draws
from training.noises import draw_noise

_FLOOR = 5e-4  # Of an error, in units of the clean lead's variance.
_WORTH_A_STEP = 0.05  # dB


def _decibels(errors: FloatArray) -> FloatArray:
    return 10 * np.log10(errors + _FLOOR)


def _descend(loss: Callable[[FloatArray], float], start: list[float]) -> FloatArray:
    """Double or halve one value at a time, for as long as that is worth it."""
    values, least = np.array(start), loss(np.array(start))
    steps = np.vstack([np.eye(len(start)), -np.eye(len(start))])
    while True:
        losses = [loss(values * 2**step) for step in steps]
        print(f"{values}: {least:.3f} dB; a step away: {np.round(losses, 3)}", flush=True)
        if min(losses) > least - _WORTH_A_STEP:
            return values
        values, least = values * 2 ** steps[np.argmin(losses)], min(losses)


def fit_templates(seed: int, n_batches: int = 24) -> dict[str, object]:
    """Choose the limits of similarity that leave the least error in the denoiser's output."""
    names = ("_LARGEST_MISMATCH", "_USUAL_MISMATCHES", "_NOISY_BEAT", "EMPTY_WEIGHT")
    examples = gain_examples.GainExamples(seed)
    batches = [examples.draw_batch(number) for number in range(n_batches)]

    def loss(values: FloatArray) -> float:
        errors = []
        with mock.patch.multiple(templates, **dict(zip(names, values, strict=True))):
            for draws, batch in batches:
                window, units = gain_examples.analyse(copy.deepcopy(draws), batch)
                noise, wander = removal.find_noise(window, strength=1, wavelet="haar", slowest=0)
                cleaned = window.leads - noise - removal.measure_wander(window, noise, wander)[0]
                errors += list(((units * cleaned - batch.clean) * batch.usable).var(axis=1))
        return float(_decibels(np.array(errors)).mean())

    return dict(zip(names, _descend(loss, [getattr(templates, n) for n in names]), strict=True))


def _analyse(leads: FloatArray, fs: float) -> Iterator[AnalysedWindow]:
    screened = screen(leads, fs)
    return Leads(screened.leads, screened.usable, fs, mains=Mains()).windows()


def fit_wander(seed: int, n_examples: int = 3000) -> dict[str, object]:
    """Weigh the evidence for wander so that added wander goes, and a lead's own stays."""
    examples, evidence, errors = gain_examples.GainExamples(seed), [], []
    for number in range(n_examples):
        draws = Draws([seed, 2, number], 360, 3600)
        clean = examples.hearts.cut(draws, draws.pick(("mitdb", "mitdb", "qtdb", "ludb")), 1)
        kind = draws.weighted({"none": 2, "white": 4, "bw": 2, "ma": 1, "em": 1, "sway": 1})
        noise = 0 if kind == "none" else draw_noise(draws, kind, examples.noises, 360)
        noisy = clean + noise * clean.std() * 10 ** (-draws.uniform(0, 20) / 20)
        window, *others = _analyse(noisy[None], 360)
        if not others and window.usable.all() and window.time_scale == 1:
            noise, wander = removal.find_noise(window, strength=1, wavelet="haar", slowest=0)
            baseline, measures = removal.measure_wander(window, noise, wander)
            error = ((window.leads - noise) * np.ptp(noisy) - clean)[0] / clean.std()
            evidence.append(measures.ravel())
            errors.append(np.cov(error, baseline[0] * np.ptp(noisy) / clean.std()).ravel())
    evidence, (kept, shared, _, removed) = np.array(evidence), np.transpose(errors)

    def loss(weights: FloatArray) -> float:
        share = ramp(np.sqrt(evidence @ weights) / removal.USUAL_TOLERANCE, *removal.UNDECIDED)
        return float(_decibels(kept - 2 * share * shared + share**2 * removed).mean())

    return {"_EVIDENCE": _descend(loss, list(removal._EVIDENCE))}


def _graded(part: recordings.Part) -> Iterator[tuple[str, bool, list[AnalysedWindow]]]:
    """Yield the records of the two challenges, with whether each is usable."""
    for database, fs in (("cinc2011", 500), ("cinc2017", 300)):
        paths = recordings.list_records(database, part)
        with Path(paths[0]).with_name("labels.csv").open(encoding="utf-8") as file:
            labels = dict(csv.reader(file))
        for path in paths:
            windows = list(_analyse(recordings.read(path, fs).astype(np.float64), fs))
            yield database, labels[Path(path).name] not in ("0", "~"), windows


def _ventricular_windows() -> Iterator[AnalysedWindow]:
    """Yield 10 s from each minute of the ventricular rhythms, which are no noise."""
    for path in recordings.list_records("vfdb"):
        for episode in recordings.read_episodes(path, 250, least=10):
            for start in range(0, episode.shape[1] - 2500, 15_000):
                yield from _analyse(episode[:1, start : start + 2500].astype(np.float64), 250)


def _noise_windows(seed: int, n_windows: int = 150) -> Iterator[AnalysedWindow]:
    """Yield plain noise, some of it brief, since the challenges hold little."""
    recorded = recordings.read_noises(250)
    for number in range(n_windows):
        n_times = Draws([seed, 3, number], 1, 1).pick((80, 150, 300, 1000, 2500))
        draws = Draws([seed, 4, number], 250, n_times)
        kind = draws.pick(("white", "white", "muscle", "ma", "em"))
        yield from _analyse(draw_noise(draws, kind, recorded, 250)[None], 250)


class _Graded:
    """What the rating is made of, for a part's records, thinned to two values a second."""

    def __init__(self, records: list[tuple[str, bool, list[AnalysedWindow]]]) -> None:
        self.databases, self.is_usable = (np.array([r[i] for r in records]) for i in (0, 1))
        parts, leads = [], []
        for number, (_, _, windows) in enumerate(records):
            for window in windows:
                measures = np.vstack([quality.measure(window), window.slow_grid.usable[None]])
                parts.append(measures[..., 4::14].reshape(len(measures), -1))
                leads.append(
                    (12 * number + window.rows).repeat(parts[-1].shape[1] // len(window.rows))
                )
        self.measures, self.leads = np.hstack(parts), np.concatenate(leads)
        self.counts = np.bincount(self.leads, minlength=12 * len(records))

    def rate(self, weights: FloatArray) -> FloatArray:
        """Return the quality of each record's worst lead."""
        rated = quality.rate(self.measures[:-1], weights) * self.measures[-1]
        sums = np.bincount(self.leads, rated, len(self.counts))
        return np.where(self.counts, sums / np.maximum(self.counts, 1), 1).reshape(-1, 12).min(1)


def fit_quality(seed: int) -> dict[str, object]:
    """Fit the graders' verdicts by the worst lead's rating. Each kind of record counts alike."""
    others = [("vfdb", True, [window]) for window in _ventricular_windows()]
    others += [("noise", False, [window]) for window in _noise_windows(seed)]
    training, validation = (
        _Graded([*_graded("training"), *others]),
        _Graded([*_graded("validation")]),
    )
    _, kinds, counts = np.unique(
        np.char.add(training.databases, training.is_usable.astype(str)),
        return_inverse=True,
        return_counts=True,
    )

    costs = np.where(training.databases == "vfdb", 2, 1)  # An alarm that is silenced costs most.

    def loss(weights: FloatArray) -> float:
        rated = 0.02 + 0.96 * training.rate(weights)  # The graders err too.
        surprises = -np.log(np.where(training.is_usable, rated, 1 - rated))
        return float((costs * surprises / counts[kinds]).sum() + 5e-4 * weights @ weights)

    weights = optimize.minimize(loss, quality.WEIGHTS, method="L-BFGS-B").x.round(1)
    for name, part in (("training", training), ("validation", validation)):
        for database in ("cinc2011", "cinc2017"):
            chosen = part.databases == database
            before, after = (
                roc_auc_score(part.is_usable[chosen], part.rate(np.array(each))[chosen])
                for each in (quality.WEIGHTS, weights)
            )
            print(f"AUC on {database}, {name}: {before:.3f} as shipped, {after:.3f} as fitted")
    return {"WEIGHTS": weights}


def fit_recipe(seed: int) -> dict[str, object]:
    """Tune `eemd_local` for the mean SER under the benchmark's noises, on the training patients."""
    names = ("decompose__epsilon", "threshold__scale", "baseline__cutoff", "baseline__tolerance")
    pipe = eemd_local(fs=cases.FS, random_state=seed)
    clean = cases.fetch_windows(recordings.read_splits()["mitdb"]["training"], 1).signals
    mixes = (cases.NOISES[name] for name in cases.TEN_NOISES if name != "hum")
    noisy = np.vstack(
        [cases.mix(mix, clean, snr=0, span=(0, 0.5), random_state=seed) for mix in mixes]
    )

    def loss(values: FloatArray) -> float:
        pipe.set_params(**dict(zip(names, values, strict=True)))
        return -pipe.fit(noisy).score(noisy, np.resize(clean, noisy.shape))

    return dict(zip(names, _descend(loss, [pipe.get_params()[n] for n in names]), strict=True))


def main() -> None:
    """Fit the parts that are named."""
    parts = {
        "templates": fit_templates,
        "wander": fit_wander,
        "quality": fit_quality,
        "recipe": fit_recipe,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for part in options.parts:
        for name, value in parts[part](options.seed).items():
            print(f"{name} = {np.asarray(value).tolist()}")


if __name__ == "__main__":
    main()
