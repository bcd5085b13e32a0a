"""The supervised denoiser."""

from sklearn.pipeline import Pipeline

from skemd._core.params import FS, draw_seed
from skemd._utils.typing import RandomState
from skemd.denoising import ECGDenoiser
from skemd.recipes._beat_modes import BeatDecomposer, BeatRefiner
from skemd.reconstruction import LearnedReconstructor


def learned(
    *, fs: float, random_state: RandomState = None, verbose: bool | int = False
) -> Pipeline:
    """`ECGDenoiser`, corrected twice by regressors that have learned from clean signals.

    Each round splits the signal into octave bands of what was kept and of what was removed, and
    those into what repeats from beat to beat and what does not. A `LearnedReconstructor` turns
    these modes into the next estimate. `fit` needs the clean signals as `y`: a few hundred
    windows of about ten seconds, from as many patients as you have.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the learning.
    verbose : bool, default=False
        Show progress bars on stderr.

    Returns
    -------
    Pipeline
        With the steps "decompose", whose ``estimator`` is the `ECGDenoiser`; "refine", whose
        ``estimator`` is the first `LearnedReconstructor`; and "reconstruct", the second.
        ``set_params(refine="passthrough")`` leaves one round.

    Notes
    -----
    It learns the noise and the references that it is given: trained on smoothed references it
    lowers R waves, under other noise it can do worse than `ECGDenoiser` alone, and it can shrink
    rhythms that it has not seen, such as ventricular fibrillation. Each lead is cleaned on its
    own. It holds 512 bytes per sample, so clean a long recording with
    ``skemd.denoise(x, fs, denoiser=FrozenEstimator(model))``, which also refuses another rate.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.recipes import learned
    >>> clean = make_ecg(8, fs=125, random_state=0).signals
    >>> noisy = add_noise(clean, snr=0, random_state=0)
    >>> model = learned(fs=125, random_state=0).fit(noisy[:6], clean[:6])
    >>> model.score(noisy[6:], clean[6:]) > 10
    True
    """
    FS.check("fs", fs, owner="learned")
    seed = None if random_state is None else draw_seed(random_state)
    first, second = (LearnedReconstructor(random_state=seed, verbose=verbose) for _ in range(2))
    return Pipeline(
        [
            ("decompose", BeatDecomposer(ECGDenoiser(fs=fs), fs=fs, verbose=verbose)),
            ("refine", BeatRefiner(first, fs=fs, verbose=verbose)),
            ("reconstruct", second),
        ]
    )
