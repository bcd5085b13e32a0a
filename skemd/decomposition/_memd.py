"""Multivariate empirical mode decomposition."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from skemd._core.inputs import Input
from skemd._core.params import (
    NON_NEGATIVE,
    NONE,
    RANDOM_STATE,
    Rule,
    Void,
    draw_seed,
    integer,
    one_of,
)
from skemd._kernels.sifting import LEAD_ROWS, WORKSPACE_ROWS
from skemd._utils.typing import FloatArray, RandomState
from skemd._utils.warnings import warn_caller
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.directions import spread_directions
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.multivariate import LeadSifter
from skemd.decomposition._engine.noise import white_noise
from skemd.decomposition._engine.scaling import complete, normalise
from skemd.decomposition._engine.sifter import deviations
from skemd.decomposition._engine.sifting import SiftingDecomposer

_FEWEST_DIRECTIONS = 64


@with_shared_docs
class MEMD(SiftingDecomposer):
    """Multivariate EMD: the leads of a record are sifted together, so that their modes line up.

    Turns (n_records, n_leads, n_times) into (n_records, n_leads, max_imfs + 1, n_times). A
    component that several leads share lands in the same mode of each, and a lead that is a
    weighted sum of others stays so in every mode. Each row of a 2-D array is a record of one lead.

    Parameters
    ----------
    n_directions : int, optional
        Number of projections of the leads, whose extrema place the envelopes. The default is 64,
        or twice the number of leads, noise included, if that is more.
    n_noise_leads : int, default=0
        Leads of white noise that are sifted beside the record and then dropped. They keep each
        mode to one band, without being added to the signal: the noise-assisted form.
    epsilon : float, default=0.2
        Standard deviation of the noise leads over that of the others.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the noise, which is the same for every record. `fit` draws `seed_` from it.
    max_imfs : int, optional
        Number of IMF slots; one more slot, the last, holds the residue. Slots that a record does
        not fill are zero. The default is a third more than `EMD`'s, as these modes lie closer
        than octaves.
    stop : {"fixed", "sd", "rilling"}, default="fixed"
        When the sifting of one IMF ends. The rules judge all leads together.
    n_sifts : int, default=10
        Sifts per IMF for ``stop="fixed"``.
    max_sifts : int, default=1000
        Cap for the other rules. Reaching it gives one ConvergenceWarning per call.
    sd_threshold : float, default=0.2
        As in :class:`EMD`.
    rilling_thresholds : tuple of 3 floats, default=(0.075, 0.75, 0.075)
        As in :class:`EMD`, with the lengths of vectors across the leads.
    $running

    Attributes
    ----------
    seed_ : int
        The seed of the noise.

    Notes
    -----
    Follows Rehman and Mandic (2010), and for the noise-assisted form Rehman and Mandic (2011), with
    the extrema, ends and splines of :class:`EMD`. Unlike there, the leads are first scaled to one
    standard deviation, so that each may have its own unit, and flat leads are left out. The
    directions are Hammersley points, evened out so that no lead weighs more than another.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import MEMD
    >>> t = np.arange(1000) / 1000
    >>> fast, shared = np.sin(2 * np.pi * 60 * t), np.sin(2 * np.pi * 8 * t)
    >>> modes = MEMD(max_imfs=4).fit_transform([[fast + shared, shared]])
    >>> modes.shape
    (1, 2, 5, 1000)
    >>> (modes[0] @ shared).argmax(axis=1)  # EMD would give the second lead's to its first mode.
    array([1, 1])
    """

    _input = Input(records=True)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "n_directions": NONE | integer(2),
        "n_noise_leads": integer(0),
        "epsilon": NON_NEGATIVE,
        "random_state": RANDOM_STATE,
        **{name: rule for name, rule in SiftingDecomposer._rules.items() if name != "s_number"},
        "stop": one_of("fixed", "sd", "rilling"),
    }
    s_number = 0  # Several leads have no count of zero crossings.

    def __init__(
        self,
        *,
        n_directions: int | None = None,
        n_noise_leads: int = 0,
        epsilon: float = 0.2,
        random_state: RandomState = None,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        max_sifts: int = 1000,
        sd_threshold: float = 0.2,
        rilling_thresholds: tuple[float, float, float] = (0.075, 0.75, 0.075),
        n_jobs: int | None = None,
        memory: Memory = None,
        verbose: bool | int = False,
    ) -> None:
        self.n_directions = n_directions
        self.n_noise_leads = n_noise_leads
        self.epsilon = epsilon
        self.random_state = random_state
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.max_sifts = max_sifts
        self.sd_threshold = sd_threshold
        self.rilling_thresholds = rilling_thresholds
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def _void_arguments(self) -> Void:
        void = super()._void_arguments()
        if not self.n_noise_leads:
            void["epsilon"] = "n_noise_leads=0 adds no noise. Raise n_noise_leads."
        return void

    def _fit(self, rows: FloatArray) -> None:
        self.seed_ = draw_seed(self.random_state)

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "random_state": self.seed_ if self.n_noise_leads else None}

    def _n_modes(self) -> int:
        n_imfs = super()._n_modes() - 1
        return 1 + (4 * n_imfs // 3 if self.max_imfs is None else n_imfs)

    def _count_directions(self, n_sifted: int) -> int:
        return int(self.n_directions or max(_FEWEST_DIRECTIONS, 2 * n_sifted))

    def _work_per_sample(self) -> int:
        n_sifted = 1 + int(self.n_noise_leads)
        return n_sifted * self._count_directions(n_sifted) * super()._work_per_sample()

    def _working_rows(self, n_threads: int) -> int:
        per_lead = n_threads * (LEAD_ROWS + 1) + 5
        return (1 + int(self.n_noise_leads)) * per_lead + n_threads * WORKSPACE_ROWS

    def _decompose_blocks(self, blocks: Sequence[FloatArray]) -> list[FloatArray]:
        if all(records.shape[1] == 1 for records in blocks) and not self.n_noise_leads:
            warn_caller(
                "MEMD got records of one lead, for which it is plain EMD. If the rows of X are the "
                "leads of one record, pass X[None]. For single leads, set n_noise_leads."
            )
        return super()._decompose_blocks(blocks)

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        leads, scales = normalise(row)
        live = np.flatnonzero(scales)
        if len(live):
            spreads = deviations(leads[live])[:, None]
            weights = spreads.min() / spreads
            noise = white_noise(self.seed_, range(self.n_noise_leads), row.shape[1], job)
            sifted = np.vstack([weights * leads[live], self.epsilon * spreads.min() * noise])
            peak = np.abs(sifted).max()
            directions = spread_directions(self._count_directions(len(sifted)), len(sifted))
            sifter = LeadSifter(self._stop_rule(), directions, row.shape[1], job)
            for slot, imf in enumerate(sifter.imfs(sifted / peak, modes.shape[1] - 1)):
                modes[live, slot] = imf[: len(live)] * (peak / weights)
        complete(modes, row, scales)
