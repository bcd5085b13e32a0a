"""Save one fitted estimator of each kind with its answer: `python -m tests.saved.make`.

Run it once for each release, after setting the version. Never replace a released version's file.
Use the environment of `make test-oldest`: new libraries open old pickles, but not the reverse.
"""

from pathlib import Path

import joblib
import numpy as np
import sklearn
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.tree import DecisionTreeClassifier

import skemd
from skemd import recipes
from skemd.datasets import add_noise, make_ecg

SAVED = Path(__file__).parent
FS = 100
ENSEMBLE = {"n_trials": 4, "random_state": 0}


def short_signals():
    clean = make_ecg(2, fs=FS, duration=3, random_state=0).signals
    return add_noise(clean, snr=5, random_state=0), clean


def steps_of_0_1():
    """Yield (estimator, X, clean signals). Those of `format_1.joblib` are among them."""
    noisy, clean = short_signals()
    on_signals = [
        *(skemd.EMD(stop=stop) for stop in ("fixed", "sd", "s_number", "rilling")),
        skemd.EEMD(**ENSEMBLE),
        skemd.CEEMDAN(**ENSEMBLE),
        skemd.ICEEMDAN(**ENSEMBLE),
        skemd.MaskEMD(),
        skemd.WaveletDecomposer(),
        skemd.BaselineRemover(fs=FS),
        skemd.ButterworthFilter(fs=FS),
        skemd.ButterworthFilter(fs=FS, causal=True),
        skemd.MainsCanceller(fs=FS),
        skemd.WaveletDenoiser(),
        skemd.WienerFilter(order=8),
        skemd.ECGDenoiser(fs=FS, strength=2),
        skemd.Windowed(skemd.WienerFilter(order=4), fs=FS, window=1),
        recipes.ceemdan_wavelet(fs=FS, **ENSEMBLE),
        recipes.eemd_custom(**ENSEMBLE),
        recipes.eemd_garrote(**ENSEMBLE),
        recipes.eemd_partial(**ENSEMBLE),
    ]
    on_modes = [
        skemd.AutocorrelationSelector(fs=FS),
        skemd.CMSESelector(),
        skemd.EnergySelector(),
        skemd.MSESelector(),
        skemd.RangeSelector(k=3),
        skemd.ZCRSelector(fs=FS),
        skemd.ModeThresholder(passthrough=skemd.MSESelector()),
        skemd.ModeThresholder(function="hard", interval=True),
        skemd.NonLocalThresholder(fs=FS),
        skemd.WaveletThresholder(),
        skemd.Reconstructor(),
        skemd.WeightedReconstructor(),
        skemd.ModeFeatures(fs=FS),
    ]
    modes = skemd.EMD(max_imfs=4).fit_transform(noisy)
    yield from ((step, noisy, clean) for step in on_signals)
    yield from ((step, modes, clean) for step in on_modes)


def denoisers_at_work():
    """Yield each denoiser with noise that it is meant for, on enough beats to learn from."""
    fs = 180
    rows = [
        make_ecg(fs=fs, duration=10, rhythm=rhythm, random_state=seed).signals[0]
        for seed, rhythm in enumerate(["normal", "pvc", "atrial_fibrillation"])
    ]
    clean = np.array(rows, dtype=np.float32)
    white, hum, wander, everything = (
        add_noise(clean, kind, snr=5, fs=fs, random_state=0).astype(np.float32)
        for kind in ("white", "mains", "wander", "composite")
    )
    non_local = skemd.WaveletDecomposer(), skemd.NonLocalThresholder(fs=fs), skemd.Reconstructor()
    yield skemd.BaselineRemover(fs=fs), wander, clean
    yield skemd.MainsCanceller(fs=fs), hum, clean
    yield make_pipeline(*non_local), white, clean
    yield skemd.ECGDenoiser(fs=fs), white, clean
    yield skemd.ECGDenoiser(fs=fs, decomposer=skemd.EMD()), white, clean
    yield skemd.Windowed(skemd.ECGDenoiser(fs=fs), fs=fs, window=6), white, clean
    yield FunctionTransformer(skemd.denoise, kw_args={"fs": fs}), everything, clean


def steps_of_0_2():
    noisy, clean = short_signals()
    on_signals = [
        skemd.VMD(n_imfs=3),
        skemd.Resampler(fs=FS, target_fs=80),
        skemd.FixedLength(n_times=256),
        recipes.emd_iterative(random_state=0),
        recipes.learned(fs=FS, random_state=0),
    ]
    modes = skemd.EMD(max_imfs=4).fit_transform(noisy)
    yield from ((step, noisy, clean) for step in on_signals)
    yield skemd.MEMD(max_imfs=3), noisy[None], clean[None]
    yield skemd.Flattener(), modes, clean
    yield skemd.LearnedReconstructor(random_state=0), modes, clean


def answered(*groups):
    return [
        (step.fit(X, clean), X, clean, step.transform(X).astype(np.float32))
        for group in groups
        for step, X, clean in group()
    ]


def learned_on_other_signals():
    """Return `recipes.learned` with its answer on signals that it was not fitted on."""
    fs, rhythms = 125, ["normal", "pvc", "atrial_fibrillation", "bundle_branch_block"]

    def signals(n_each, seed):
        clean = np.concatenate(
            [
                make_ecg(n_each, fs=fs, rhythm=rhythm, random_state=seed + i).signals
                for i, rhythm in enumerate(rhythms)
            ]
        )
        noisy = add_noise(clean, snr=6, random_state=seed)
        noisy = add_noise(noisy, "wander", snr=3, fs=fs, random_state=seed + 1)
        return noisy.astype(np.float32), clean.astype(np.float32)

    model = recipes.learned(fs=fs, random_state=0).fit(*signals(20, seed=0))
    noisy, clean = signals(3, seed=100)
    return [(model, noisy, clean, model.transform(noisy).astype(np.float32))]


def classifiers():
    """Return (model, X, y, score) for each estimator that leads to a classifier."""
    fs, rhythms = 100, ["normal", "pvc"] * 6
    hearts = [
        make_ecg(fs=fs, duration=15, rhythm=name, random_state=i) for i, name in enumerate(rhythms)
    ]
    X = add_noise(np.concatenate([heart.signals for heart in hearts]), snr=15, random_state=0)
    X, beats = X.astype(np.float32), [(heart.beats[0], heart.labels[0]) for heart in hearts]
    cases = [
        (
            make_pipeline(skemd.RhythmFeatures(fs=fs), DecisionTreeClassifier(random_state=0)),
            rhythms,
        ),
        (make_pipeline(skemd.MedianBeat(fs=fs), DecisionTreeClassifier(random_state=0)), rhythms),
        (
            make_pipeline(skemd.IntervalFeatures(fs=fs), DecisionTreeClassifier(random_state=0)),
            rhythms,
        ),
        (skemd.BeatClassifier(fs=fs, random_state=0), beats),
    ]
    return [(model.fit(X, y), X, y, model.score(X, y)) for model, y in cases]


def save(folder, cases):
    path = SAVED / folder / f"{skemd.__version__}.joblib"
    if path.exists():
        raise SystemExit(f"{path} exists. Raise skemd.__version__, or delete it if unreleased.")
    path.parent.mkdir(exist_ok=True)
    joblib.dump(cases, path, compress=("xz", 6))  # xz stores shared inputs once.
    print(f"{path}: {len(cases)} estimators, with scikit-learn {sklearn.__version__}")


if __name__ == "__main__":
    save("releases", answered(steps_of_0_1, denoisers_at_work, steps_of_0_2))
    save("learned", learned_on_other_signals())
    save("classifiers", classifiers())
