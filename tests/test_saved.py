"""Fitted estimators that each format saved with joblib must keep opening whole.

`python -m tests.test_saved` adds the current format's file. Never replace an earlier one.
"""

import pickle
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.base import BaseEstimator, clone

import skemd
from skemd import recipes
from skemd._base import _STATE_FORMAT
from skemd.datasets import add_noise, make_ecg

SAVED = Path(__file__).parent / "saved"
CURRENT = SAVED / f"format_{_STATE_FORMAT}.joblib"
FS = 100

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def fit_one_of_each():
    """Return (fitted estimator, X, y) for every estimator and recipe."""
    clean = make_ecg(2, fs=FS, duration=3, random_state=0).signals
    noisy = add_noise(clean, snr=5, random_state=0)
    ensemble = {"n_trials": 4, "random_state": 0}
    on_signals = [
        skemd.EMD(stop="sd"),
        skemd.EEMD(**ensemble),
        skemd.CEEMDAN(**ensemble),
        skemd.ICEEMDAN(**ensemble),
        skemd.MaskEMD(),
        skemd.WaveletDecomposer(),
        skemd.BaselineRemover(fs=FS),
        skemd.ButterworthFilter(fs=FS),
        skemd.MainsCanceller(fs=FS),
        skemd.WaveletDenoiser(),
        skemd.WienerFilter(order=8),
        skemd.ECGDenoiser(fs=FS, strength=2),
        skemd.Windowed(skemd.WienerFilter(order=4), fs=FS, window=1),
        recipes.ceemdan_wavelet(fs=FS, **ensemble),
        recipes.eemd_custom(**ensemble),
        recipes.eemd_garrote(**ensemble),
        recipes.eemd_partial(**ensemble),
    ]
    on_modes = [
        skemd.AutocorrelationSelector(fs=FS),
        skemd.CMSESelector(),
        skemd.EnergySelector(),
        skemd.MSESelector(),
        skemd.RangeSelector(k=3),
        skemd.ZCRSelector(fs=FS),
        skemd.ModeThresholder(passthrough=skemd.MSESelector()),
        skemd.NonLocalThresholder(fs=FS),
        skemd.WaveletThresholder(),
        skemd.Reconstructor(),
        skemd.WeightedReconstructor(),
        skemd.ModeFeatures(fs=FS),
    ]
    modes = skemd.EMD(max_imfs=4).fit_transform(noisy)
    groups = ((on_signals, noisy), (on_modes, modes))
    return [(step.fit(X, clean), X, clean) for steps, X in groups for step in steps]


@pytest.mark.parametrize("path", sorted(SAVED.glob("*.joblib")), ids=lambda path: path.stem)
def test_saved_estimators_work_like_newly_fitted_ones(path):
    for saved, X, y in joblib.load(path):
        new = clone(saved).fit(X, y)
        if type(saved).__module__.startswith("skemd."):
            assert vars(saved).keys() == vars(new).keys(), f"{saved} needs a migration"
        np.testing.assert_allclose(
            saved.transform(X), new.transform(X), atol=1e-9, err_msg=repr(saved)
        )


def test_every_estimator_is_saved_in_the_current_format():
    public = (getattr(skemd, name) for name in skemd.__all__)
    classes = {
        kind for kind in public if isinstance(kind, type) and issubclass(kind, BaseEstimator)
    }
    assert classes <= {type(saved) for saved, _, _ in joblib.load(CURRENT)}


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr("skemd._base._STATE_FORMAT", _STATE_FORMAT + 1)
        data = pickle.dumps(skemd.EMD())
    with pytest.raises(ValueError, match="newer skemd"):
        pickle.loads(data)


if __name__ == "__main__":
    with CURRENT.open("xb") as file:
        joblib.dump(fit_one_of_each(), file, compress=9)
