"""The base of the decomposers that sift."""

from collections.abc import Mapping
from typing import ClassVar

from skemd._core.params import NONE, POSITIVE, Rule, Void, integer, number, one_of, unless_chosen
from skemd._kernels.sifting import STOP_RULES, WORKSPACE_ROWS, StopRule
from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.base import Decomposer
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.scaling import complete, normalise
from skemd.decomposition._engine.sifter import Sifter

_RILLING_THRESHOLDS = Rule(
    lambda value: (
        isinstance(value, tuple | list)
        and len(value) == 3
        and all(map(POSITIVE.accepts, value[:2]))
        and number(0, 1).accepts(value[2])
    ),
    "two positive ratios and a share from 0 to 1, such as (0.05, 0.5, 0.05)",
)
_STOP_OF_ARGUMENT = {
    "n_sifts": "fixed",
    "sd_threshold": "sd",
    "s_number": "s_number",
    "rilling_thresholds": "rilling",
}


class SiftingDecomposer(Decomposer):
    """Subclasses write `_find_imfs`, and see each row centred and scaled to [-1, 1]."""

    _rules: ClassVar[Mapping[str, Rule]] = {
        "max_imfs": NONE | integer(1),
        "stop": one_of(*STOP_RULES),
        "n_sifts": integer(1),
        "max_sifts": integer(1),
        "sd_threshold": POSITIVE,
        "s_number": integer(1),
        "rilling_thresholds": _RILLING_THRESHOLDS,
        **Decomposer._rules,
    }
    _capped_warning = (
        "sifting reached max_sifts {count:,} time(s) before the stop rule was met. The modes still "
        'sum to the input. Raise max_sifts, loosen the rule, or use stop="fixed".'
    )

    def __init__(
        self,
        *,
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
        self.max_imfs = max_imfs
        self.stop = stop
        self.n_sifts = n_sifts
        self.max_sifts = max_sifts
        self.sd_threshold = sd_threshold
        self.s_number = s_number
        self.rilling_thresholds = rilling_thresholds
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        """Fill the zeros `imfs`; `signal` may be overwritten."""
        raise NotImplementedError

    def _void_arguments(self) -> Void:
        needs = {name: stop for name, stop in _STOP_OF_ARGUMENT.items() if name in self._rules}
        void = unless_chosen("stop", self.stop, needs)
        if self.stop == "fixed":
            void["max_sifts"] = "stop='fixed' sifts n_sifts times. Set n_sifts, or another stop."
        return void

    def _n_modes(self) -> int:
        if self.max_imfs is None:
            return int(self.n_features_in_).bit_length()
        return int(self.max_imfs) + 1

    def _stop_rule(self) -> StopRule:
        return StopRule(
            STOP_RULES.index(self.stop),
            int(self.n_sifts if self.stop == "fixed" else self.max_sifts),
            float(self.sd_threshold),
            int(self.s_number),
            *map(float, self.rilling_thresholds),
        )

    def _work_per_sample(self) -> int:
        return self._stop_rule().n_sifts

    def _working_rows(self, n_threads: int) -> int:
        return 2 + WORKSPACE_ROWS

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        signal, scale = normalise(row)
        if scale.any():
            self._find_imfs(signal, modes[:-1], Sifter(self._stop_rule(), len(row), job))
        complete(modes, row, scale)
