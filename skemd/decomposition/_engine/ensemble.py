"""The base of the decomposers that average over added noise."""

from collections.abc import Mapping
from typing import Any, ClassVar

from skemd._core.params import NON_NEGATIVE, RANDOM_STATE, Rule, Void, draw_seed, integer, one_of
from skemd._utils.typing import FloatArray, RandomState
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.sifter import Ensemble
from skemd.decomposition._engine.sifting import SiftingDecomposer


class EnsembleDecomposer(SiftingDecomposer):
    """Adds the ensemble's parameters and its seed."""

    _rules: ClassVar[Mapping[str, Rule]] = {
        "epsilon": NON_NEGATIVE,
        "n_trials": integer(1),
        "noise": one_of("paired", "independent"),
        "random_state": RANDOM_STATE,
        **SiftingDecomposer._rules,
    }

    def __init__(
        self,
        *,
        epsilon: float = 0.2,
        n_trials: int = 100,
        noise: str = "paired",
        random_state: RandomState = None,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        max_sifts: int = 1000,
        sd_threshold: float = 0.2,
        s_number: int = 4,
        rilling_thresholds: tuple[float, float, float] = (0.05, 0.5, 0.05),
        n_jobs: int | None = None,
        memory: Memory = None,
        verbose: bool | int = False,
    ) -> None:
        super().__init__(
            max_imfs=max_imfs,
            stop=stop,
            n_sifts=n_sifts,
            max_sifts=max_sifts,
            sd_threshold=sd_threshold,
            s_number=s_number,
            rilling_thresholds=rilling_thresholds,
            n_jobs=n_jobs,
            memory=memory,
            verbose=verbose,
        )
        self.epsilon = epsilon
        self.n_trials = n_trials
        self.noise = noise
        self.random_state = random_state

    def _void_arguments(self) -> Void:
        void = super()._void_arguments()
        if self.n_trials == 1:
            void["noise"] = "n_trials=1 leaves no trials to pair. Raise n_trials."
        if self.epsilon == 0:
            void["n_trials"] = void["noise"] = "epsilon=0 adds no noise. Raise it, or use EMD."
        return void

    def _fit(self, rows: FloatArray) -> None:
        self.seed_ = draw_seed(self.random_state)

    def _ensemble(self) -> Ensemble:
        return Ensemble(int(self.n_trials), self.noise == "paired")

    def _settings(self) -> dict[str, Any]:
        return {**super()._settings(), "random_state": self.seed_}

    def _work_per_sample(self) -> int:
        return int(self.n_trials) * super()._work_per_sample()
