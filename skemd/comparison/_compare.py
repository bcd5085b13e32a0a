"""The call that runs a comparison."""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from skemd._core.nested import seed_parts, walk
from skemd._core.params import (
    BOOLEAN,
    FS,
    N_JOBS,
    VERBOSE,
    check_ecg_rate,
    draw_seed,
    has_methods,
    integer,
)
from skemd._core.scalars import python_numbers
from skemd._core.step import Step
from skemd._utils.parallel import one_blas_thread, progress_bar, spread
from skemd._utils.typing import FloatArray, IntArray, RandomState
from skemd._utils.warnings import warn_caller
from skemd.comparison._fitting import NO_FOLD, denoise_out_of_fold, may_learn
from skemd.comparison._measures import Measures
from skemd.comparison._result import NO_DENOISING, Comparison
from skemd.comparison._signals import (
    Condition,
    Signals,
    make_conditions,
    read_noises,
    read_signals,
    read_snrs,
    warn_of_short_noises,
)
from skemd.preprocessing import Resampler

_ESTIMATOR = has_methods(
    "fit", "get_params", wording="an estimator, such as FunctionTransformer(your_function)"
)


class _Task(NamedTuple):
    name: str
    denoiser: Any  # None for the input itself.
    conditions: list[Condition]  # That share a fit.


class _Outcome(NamedTuple):
    name: str
    noise: str
    snr: float
    scores: FloatArray | Exception
    folds: IntArray
    best_params: list[dict[str, Any]]


@python_numbers
def compare(
    denoisers: Mapping[str, Any],
    clean: ArrayLike,
    *,
    fs: float,
    noises: str | Sequence[str] | Mapping[str, Any] = "white",
    snrs: float | Sequence[float] = (0, 5, 10),
    groups: ArrayLike | None = None,
    beats: Sequence[ArrayLike] | None = None,
    metrics: Mapping[str, Callable[..., float]] | None = None,
    n_folds: int = 5,
    pool_noises: bool = False,
    random_state: RandomState = None,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> Comparison:
    """Score denoisers on the same signals, under each noise at each SNR.

    All denoisers get the same noisy signals, and those are scored too, as "no denoising". The
    metrics "ser" and "prd" are measured with each signal's mean removed.

    Parameters
    ----------
    denoisers : dict
        Names, each with an estimator, a pipeline or a search from signals to signals. Clones are
        fitted. To score a model as you fitted it, wrap it in ``FrozenEstimator``.
    clean : array-like of shape (n_signals, n_times) or (n_records, n_leads, n_times), or list
        The reference signals. A list may hold recordings of any lengths.
    fs : float
        Sampling rate in Hz.
    noises : str, list of str or dict, default="white"
        Kinds of noise, as in `skemd.datasets.add_noise`. A dict maps names to such kinds, to
        blends such as ``{"bw": 2, "ma": 1}``, to long arrays of your own noise, or to functions
        ``f(clean, snr=, span=, random_state=)`` that return noisy signals, such as
        ``partial(add_noise, kind="mains", frequency=60, fs=fs)``.
    snrs : float or list of float, default=(0, 5, 10)
        Signal-to-noise ratios of the input, in dB.
    groups : array-like of shape (len(clean),), optional
        The patient or record that each entry of `clean` comes from. By default each is a group
        of its own, which is wrong for several windows of one record.
    beats : list of array-like of int, optional
        The samples of the R peaks in each entry of `clean`. They add two metrics:
        "r_height_error", in percent of the beat's range, and "st_error", in the signals' unit.
    metrics : dict, optional
        Names, each with a function ``f(y_true, y_pred)`` of one signal. If it has an argument named
        `noisy`, `beats`, `fs` or `index`, the recording's place in `clean`, it gets that too.
    n_folds : int, default=5
        Folds for the denoisers that learn, or as many as there are groups if that is fewer.
    pool_noises : bool, default=False
        Whether a denoiser that learns, or a search, is fitted on all noises and SNRs together. By
        default it is fitted for each, and so is told which one it has.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the noise, and every denoiser whose own `random_state` is None.
    n_jobs : int, optional
        Threads, or workers of the joblib backend in use; -1 is all. It never changes the result.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Returns
    -------
    Comparison
        Its `scores` has a row for each denoiser, noise, SNR and signal, and its `summary` gives
        means, intervals and paired tests. A denoiser that raises an error is named in a warning
        and in `failures`, and its scores are NaN.

    Notes
    -----
    A denoiser that learns from clean signals, a search, and any estimator from another library are
    fitted anew for each fold. They see the other groups, with noise from the first half of a
    recorded noise. All scores use the second half. A search whose `cv` is a number, or a splitter
    that takes groups, keeps the groups apart in its own folds too, however deep it is nested.

    Examples
    --------
    >>> from skemd import ButterworthFilter, WaveletDenoiser, compare
    >>> from skemd.datasets import make_ecg
    >>> clean = make_ecg(6, fs=360, duration=5, random_state=0).signals
    >>> denoisers = {"band-pass": ButterworthFilter(fs=360), "wavelet": WaveletDenoiser()}
    >>> result = compare(denoisers, clean, fs=360, snrs=[5], random_state=0)
    >>> summary = result.summary(baseline="band-pass")
    >>> summary["denoiser"].tolist(), summary["ser"].round().tolist()
    (['no denoising', 'band-pass', 'wavelet'], [5.0, 12.0, 13.0])
    >>> bool(summary["ser_p"][2] < 0.05)
    True
    """
    FS.check("fs", fs, owner="compare")
    integer(2).check("n_folds", n_folds, owner="compare")
    BOOLEAN.check("pool_noises", pool_noises, owner="compare")
    N_JOBS.check("n_jobs", n_jobs, owner="compare")
    VERBOSE.check("verbose", verbose, owner="compare")
    if beats is not None:
        check_ecg_rate(fs)
    _check_denoisers(denoisers, fs)
    signals, sources, levels = (
        read_signals(clean, groups, beats),
        read_noises(noises, fs),
        read_snrs(snrs),
    )
    measures, seed = Measures(metrics, signals, fs), draw_seed(random_state)
    seeded = {name: seed_parts(clone(each), lambda: seed) for name, each in denoisers.items()}
    entrants = {NO_DENOISING: None} | seeded
    conditions = functools.partial(make_conditions, signals, sources, seed=seed)
    with warnings.catch_warnings(action="ignore"):
        # A noise that cannot be made must not end the run after an hour's work on the others.
        for _ in conditions(levels[:1], for_training=False):
            pass
    warn_of_short_noises(noises, signals)

    every = conditions(levels, for_training=any(map(may_learn, denoisers.values())))
    tasks = (
        _Task(name, denoiser, together)
        for together in ([list(every)] if pool_noises else ([each] for each in every))
        for name, denoiser in entrants.items()
    )
    run = functools.partial(_run, signals, measures, n_folds)
    n_tasks, outcomes = len(entrants) * len(sources) * len(levels), []
    # Searches swap the filters of warnings, and on several threads may not put them back.
    with (
        warnings.catch_warnings(),
        one_blas_thread(),
        progress_bar(n_tasks, verbose=verbose, label="Comparing") as bar,
    ):
        for found in spread(run, tasks, n_jobs=n_jobs):
            outcomes += found
            bar.update(len(found))
    outcomes.sort(key=lambda outcome: list(entrants).index(outcome.name))
    scores = _tabulate(outcomes, signals, list(measures.metrics))
    return Comparison(scores, _failures(outcomes), _list_winners(outcomes))


def _check_denoisers(denoisers: Any, fs: float) -> None:
    if not isinstance(denoisers, Mapping) or not denoisers:
        raise ValueError(
            "denoisers must map names to estimators, as in {'wavelet': WaveletDenoiser()}; got "
            f"{denoisers!r}."
        )
    for name, denoiser in denoisers.items():
        if not isinstance(name, str) or name == NO_DENOISING:
            raise ValueError(f"A denoiser cannot be named {name!r}. Give it a name of its own.")
        _ESTIMATOR.check(f"denoisers[{name}]", denoiser, owner="compare")
        _check_rates(name, denoiser, fs)


def _check_rates(name: str, denoiser: Any, fs: float) -> None:
    """Check each step up to the first that may change the rate."""
    for part in walk(denoiser):
        params = part.get_params(deep=False)
        if FS.accepts(params.get("fs")) and params["fs"] != fs:
            raise ValueError(
                f"compare has fs={fs!r}, but the {type(part).__name__} of {name!r} has "
                f"fs={params['fs']!r}. Give both the rate of the signals."
            )
        is_unknown_step = not isinstance(part, Step) and len(list(walk(part))) == 1
        if isinstance(part, Resampler) or is_unknown_step:
            return


def _run(signals: Signals, measures: Measures, n_folds: int, task: _Task) -> list[_Outcome]:
    name, denoiser, conditions = task
    folds: IntArray = np.full(len(signals.clean), NO_FOLD)
    best_params: list[dict[str, Any]] = []
    scores: list[FloatArray | Exception]
    if denoiser is None:  # This comes first, so a faulty metric raises at once.
        scores = [measures.measure(each.test, each.test) for each in conditions]
    else:
        try:
            denoised, folds, best_params = denoise_out_of_fold(
                denoiser, signals, conditions, n_folds
            )
            scores = [*map(measures.measure, denoised, (each.test for each in conditions))]
        except Exception as error:
            scores = [error] * len(conditions)
    return [
        _Outcome(name, each.noise, each.snr, found, folds, best_params)
        for each, found in zip(conditions, scores, strict=True)
    ]


def _tabulate(outcomes: list[_Outcome], signals: Signals, metrics: list[str]) -> dict[str, Any]:
    n_leads = [len(np.atleast_2d(recording)) for recording in signals.clean]
    index = np.repeat(np.arange(len(n_leads)), n_leads)
    lead = np.concatenate([np.arange(count) for count in n_leads])
    names, noises, snrs, scores, folds, _ = zip(*outcomes, strict=True)
    failed = [isinstance(each, Exception) for each in scores]
    unknown = np.full((len(index), len(metrics)), np.nan)
    table = np.vstack([unknown if isinstance(each, Exception) else each for each in scores])
    return {
        "denoiser": np.repeat(names, len(index)),
        "noise": np.repeat(noises, len(index)),
        "snr": np.repeat(snrs, len(index)),
        "group": np.tile(signals.groups[index], len(outcomes)),
        "index": np.tile(index, len(outcomes)),
        "lead": np.tile(lead, len(outcomes)),
        "fold": np.concatenate([each[index] for each in folds]),
        "failed": np.repeat(failed, len(index)),
        **dict(zip(metrics, table.T, strict=True)),
    }


def _list_winners(outcomes: list[_Outcome]) -> list[dict[str, Any]]:
    return [
        {"denoiser": each.name, "noise": each.noise, "snr": each.snr, "fold": fold, **params}
        for each in outcomes
        for fold, params in enumerate(each.best_params)
    ]


def _failures(outcomes: list[_Outcome]) -> dict[str, Exception]:
    """Return each denoiser's first error, and warn of it."""
    failures = {}
    for name, noise, snr, error, *_ in outcomes:
        if isinstance(error, Exception) and name not in failures:
            failures[name] = error
            warn_caller(
                f"The denoiser {name!r} failed, first under {noise} noise at {snr:g} dB, and "
                f"scores NaN where it did. The result's failures[{name!r}] holds the error. "
                f"{type(error).__name__}: {error}"
            )
    return failures
