"""Refit the denoiser's constants, or switch off each mechanism: python -m benchmarks.denoiser."""

import argparse
import dataclasses
import warnings
from collections.abc import Sequence
from unittest import mock

from benchmarks.denoiser.objective import Figures, measure
from benchmarks.papers.page import table
from skemd._ecg.constants import TUNED

_OFF = 1e6
# The values that switch each mechanism off.
MECHANISMS: dict[str, dict[str, float]] = {
    "telling unlike beats apart": {"largest_mismatch": _OFF},
    "telling slightly unlike beats apart": {"usual_mismatches": _OFF},
    "fewer votes for noisy beats": {"noisy_beat": _OFF},
    "steady noise that is not white": {"coloured_tolerance": _OFF},
    "muscle noise without drift": {"muscle_tolerance": _OFF},
    "bursts of motion": {"motion_tolerance": _OFF},
    "the ceiling on motion": {"motion_ceiling": _OFF},
    "more motion in typical beats": {"typical_beat_margin": 0},
    "tolerance of faint white noise": {"white_tolerance": 1 / _OFF},
    "drift as evidence of motion": {"drift_tolerance": 1 / _OFF},
    "dropping faint waves of the template": {"wave_threshold": 1 / _OFF},
    "support from the slower band": {"slower_support": 0},
    "keeping plain departures": {"departure_threshold": _OFF},
    "variation that similar beats share": {"shared_variation": 0},
    "the template's error": {"template_error": 0},
    "the least variation": {"least_variation": 0},
    "the variation of lone beats": {"lone_beat_variation": 0},
    "a beat's own vote, for wander": {"own_vote": 0},
    "reading wander outside the QT interval": {"qt_error": 0},
    "bridging lone beats": {"lone_beat_error": 0},
    "bridging large residuals": {"residual_error": 0},
    "tolerance of faint wander": {"fast_evidence": _OFF},
    "the guard": {"guard_from": _OFF},
    "the guard's test of the slow band alone": {"guard_slow_margin": -1},
    "holding the guard": {"guard_hold": 0},
}
# The first three were fitted to beat labels. The last is too sensitive for a step by a factor.
_NOT_REFITTED = {"least_height", "short_interval_cost", "long_interval_cost", "guard_from"}
_LEAST_GAIN = 0.005


def _measure_with(**changes: float) -> Figures:
    with mock.patch.multiple(TUNED, **changes):
        return measure()


def ablate() -> str:
    whole = measure()
    rows = [["nothing", "", *(f"{value:.3g}" for value in whole)]]
    for name, changes in MECHANISMS.items():
        figures = _measure_with(**changes)
        changed = (f"{new - old:+.2f}" for new, old in zip(figures, whole, strict=True))
        rows.append([name, f"{figures.merit - whole.merit:+.2f}", *changed])
    return table(["without", "merit", *(name.replace("_", " ") for name in whole._fields)], rows)


def refit(names: Sequence[str], factors: Sequence[float]) -> str:
    """Multiply or divide each constant in turn by each factor, for as long as the merit rises."""
    before, best = dataclasses.asdict(TUNED), measure()
    for factor in factors:
        for name in names:
            for step in (factor, 1 / factor):
                start = getattr(TUNED, name)
                while (
                    tried := _measure_with(**{name: getattr(TUNED, name) * step})
                ).merit > best.merit + _LEAST_GAIN:
                    best = tried
                    setattr(TUNED, name, getattr(TUNED, name) * step)
                    print(
                        f"{name} = {getattr(TUNED, name):.3g}: {best.merit:.3f}",
                        *(f"{x:.3f}" for x in best),
                        flush=True,
                    )
                if getattr(TUNED, name) != start:
                    break
    rows = [[name, f"{before[name]:g}", f"{getattr(TUNED, name):.3g}"] for name in names]
    return table(["constant", "now", "refitted"], rows)


def main() -> None:
    fitted = [name for name in dataclasses.asdict(TUNED) if name not in _NOT_REFITTED]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["ablate", "refit"], help="about two and five minutes")
    parser.add_argument("--constants", nargs="+", choices=fitted, default=fitted)
    parser.add_argument("--factors", nargs="+", type=float, default=[1.3])
    args = parser.parse_args()
    warnings.filterwarnings("ignore", "No clear heartbeat")
    print(ablate() if args.job == "ablate" else refit(args.constants, args.factors))


if __name__ == "__main__":
    main()
