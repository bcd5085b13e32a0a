"""Modes to a table."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy import fft, special
from sklearn.utils import gen_batches

from skemd._core.containers import Batch
from skemd._core.inputs import Input
from skemd._core.output import Names
from skemd._core.params import FS, NAMES, NONE, Rule, one_of
from skemd._core.step import Step
from skemd._utils.typing import FloatArray
from skemd.features._hilbert import analytic_signal, frequency_of
from skemd.selection import ZCRSelector

MEASURES = (
    "energy",
    "energy_share",
    "zero_crossing_rate",
    "mean_frequency",
    "mean_amplitude",
    "spectral_entropy",
    "skewness",
    "kurtosis",
)

# A mode that varies by less than this share of its size is a constant plus rounding.
_FLAT = 1e-12
# Measures make several complex copies of their input, so they get it in batches.
_BATCH_SAMPLES = 2**17


class Measures:
    """One method per name in `MEASURES`, from (n_rows, n_modes, n_times) to (n_rows, n_modes)."""

    def __init__(self, modes: FloatArray, fs: float) -> None:
        self._modes, self._fs = modes, fs

    def energy(self) -> FloatArray:
        return np.sum(self._modes**2, axis=-1)

    def energy_share(self) -> FloatArray:
        energy = self.energy()
        return _ratio(energy, energy.sum(axis=-1, keepdims=True))

    def zero_crossing_rate(self) -> FloatArray:
        return ZCRSelector(fs=self._fs).fit(self._modes).get_rates(self._modes)

    def mean_frequency(self) -> FloatArray:
        # Weighted by power: where a mode is silent, as in padding, its frequency is arbitrary.
        power = np.abs(self._analytic) ** 2
        weighted = np.sum(power * frequency_of(self._analytic, self._fs), axis=-1)
        return _ratio(weighted, power.sum(axis=-1))

    def mean_amplitude(self) -> FloatArray:
        return np.abs(self._analytic).mean(axis=-1)

    def spectral_entropy(self) -> FloatArray:
        power = np.abs(fft.rfft(self._standardised)[..., 1:]) ** 2
        shares = _ratio(power, power.sum(axis=-1, keepdims=True))
        return special.entr(shares).sum(axis=-1) / np.log(max(shares.shape[-1], 2))

    def skewness(self) -> FloatArray:
        return np.mean(self._standardised**2 * self._standardised, axis=-1)

    def kurtosis(self) -> FloatArray:
        moment = np.mean((self._standardised**2) ** 2, axis=-1)
        return np.where(moment > 0, moment - 3, 0.0)

    @cached_property
    def _analytic(self) -> np.ndarray:
        return analytic_signal(self._modes)

    @cached_property
    def _standardised(self) -> FloatArray:
        """The modes with zero mean and unit variance; zero where they are flat."""
        centred = self._modes - self._modes.mean(axis=-1, keepdims=True)
        spread = centred.std(axis=-1, keepdims=True)
        size = np.abs(self._modes).max(axis=-1, keepdims=True)
        return _ratio(centred, np.where(spread > _FLAT * size, spread, 0))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return top / np.where(bottom > 0, bottom, np.inf)


class ModeFeatures(Step):
    """Describe each mode with a few numbers, giving one table row per signal or record.

    ======================  =================================================================
    ``energy``              sum of squared samples
    ``energy_share``        that, over the total of the lead's modes and residue
    ``zero_crossing_rate``  sign changes a second
    ``mean_frequency``      instantaneous frequency in Hz, weighted by instantaneous power
    ``mean_amplitude``      instantaneous amplitude
    ``spectral_entropy``    of the periodogram without 0 Hz: from 0, a tone, to 1, an impulse
    ``skewness``            third standardised moment
    ``kurtosis``            fourth standardised moment minus 3, so 0 for Gaussian noise
    ======================  =================================================================

    Columns run through the features of a mode, then the modes of a lead, then the leads, and
    have names such as "mode1_energy" or "lead0_residue_skewness". Of these
    features only ``energy`` is a sum that grows with the length of a recording.
    An empty slot gives 0 for everything, and a constant mode 0 for the last three.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    features : str or list of str, optional
        Which of the above to compute, in that order. By default all.
    leads : list of str, optional
        Names for the leads in column names. By default "lead0", "lead1" and so on.

    Attributes
    ----------
    n_features_in_ : int
        Samples per mode.
    n_modes_in_ : int
        Modes per signal, with the residue.
    n_leads_in_ : int or None
        Leads per record; None if the modes had no lead axis.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skemd import EMD, ModeFeatures
    >>> from skemd.datasets import make_ecg
    >>> X = make_ecg(4, fs=360, duration=2, random_state=0).signals
    >>> pipe = make_pipeline(EMD(max_imfs=2), ModeFeatures(fs=360, features="energy"))
    >>> pipe.fit_transform(X).shape
    (4, 3)
    >>> pipe.get_feature_names_out().tolist()
    ['mode1_energy', 'mode2_energy', 'residue_energy']
    """

    _input = Input(modes=True)
    _rules: ClassVar = {
        "fs": FS,
        "features": NONE
        | one_of(*MEASURES)
        | Rule(
            lambda value: NAMES.accepts(value) and set(value) <= set(MEASURES),
            "a list of those without repeats",
        ),
        "leads": NONE | NAMES,
    }

    def __init__(
        self,
        *,
        fs: float,
        features: str | Sequence[str] | None = None,
        leads: Sequence[str] | None = None,
    ) -> None:
        self.fs = fs
        self.features = features
        self.leads = leads

    def _read(self, X: Any, *, reset: bool) -> Batch:
        batch = super()._read(X, reset=reset)
        if reset:
            self.n_leads_in_ = _count_leads(batch.longest)
        for n_leads in map(_count_leads, batch.blocks):
            if n_leads != self.n_leads_in_:
                raise ValueError(
                    f"X has {n_leads or 'no axis of'} leads, but ModeFeatures was fitted "
                    f"with {self.n_leads_in_ or 'none'}. Pass the same leads for every record."
                )
        return batch

    def _lead_prefixes(self) -> list[str]:
        """Return what starts the names of each lead's columns."""
        if self.leads is None:
            return [f"lead{i}_" for i in range(self.n_leads_in_)] if self.n_leads_in_ else [""]
        if len(self.leads) != (self.n_leads_in_ or 1):
            raise ValueError(
                f"The 'leads' parameter of ModeFeatures has {len(self.leads)} name(s), but X "
                f"has {self.n_leads_in_ or 1} lead(s) per record. Give one name for each."
            )
        return [f"{lead}_" for lead in self.leads]

    def _transform_batch(self, batch: Batch) -> Batch:
        measures = super()._transform_batch(batch).stacked()
        return measures.map(lambda block: block.reshape(len(block), -1))

    def _fit(self, rows: FloatArray) -> None:
        self._lead_prefixes()

    def _transform(self, rows: FloatArray) -> FloatArray:
        names = self._chosen()
        table = np.empty((*rows.shape[:2], len(names)))
        for batch in gen_batches(len(rows), max(_BATCH_SAMPLES // rows[0].size, 1)):
            measures = Measures(rows[batch], self.fs)
            table[batch] = np.stack([getattr(measures, name)() for name in names], axis=-1)
        return table

    def _name_columns(self, samples: Names) -> Names:
        self._check_params()
        modes = [*(f"mode{k}" for k in range(1, self.n_modes_in_)), "residue"]
        names = [
            f"{prefix}{mode}_{name}"
            for prefix in self._lead_prefixes()
            for mode in modes
            for name in self._chosen()
        ]
        return np.array(names, dtype=object)

    def _chosen(self) -> Sequence[str]:
        if self.features is None:
            return MEASURES
        return [self.features] if isinstance(self.features, str) else self.features


def _count_leads(modes: FloatArray) -> int | None:
    return modes.shape[1] if modes.ndim == 4 else None
