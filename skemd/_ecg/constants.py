"""The constants that were fitted to data, as opposed to those that describe a heart or a file.

`python -m benchmarks.denoiser refit` fits them again, and `ablate` switches off in turn the
mechanism behind each. Seconds and hertz are those of an adult human: see `time_scale.py`.
"Power" is the mean square of the lead above 1.5 Hz.
"""

import dataclasses


@dataclasses.dataclass
class Constants:
    """One set of values serves every recording."""

    # Similarity halves where the mismatch is this share of the two beats' energy.
    largest_mismatch: float = 0.05
    # It also halves at this many times the usual mismatch between neighbours in shape.
    usual_mismatches: float = 60.0
    # A beat's vote falls once it is this many times as noisy as usual.
    noisy_beat: float = 1.2

    # Noise: factors on the medians of energy, which run low.
    white_margin: float = 1.7
    muscle_margin: float = 1.3
    motion_margin: float = 2.2
    # Added to the last in beats that have similar ones: their slow departures are mostly noise.
    typical_beat_margin: float = 3.0
    # No band holds more motion than this many times the slowest.
    motion_ceiling: float = 1.0
    # A burst lasts at least this many seconds, and this many periods of its band.
    burst_seconds: float = 0.4
    burst_periods: float = 12.0
    # Noise below these shares of the power may be the heart's own variation, and mostly stays.
    white_tolerance: float = 0.005
    coloured_tolerance: float = 0.06
    muscle_tolerance: float = 0.04
    motion_tolerance: float = 0.045
    # Drift of this share of the power shows that the electrodes move.
    drift_tolerance: float = 0.05

    # Shrinkage: energy over noise variance from which a template's wave is real,
    wave_threshold: float = 4.5
    # and from which a beat's departure from it is.
    departure_threshold: float = 4.5
    # Weight of the next slower band's energy in the evidence for a wave.
    slower_support: float = 1.0
    # Factors on four sources of a true departure's variance; see `wiener.py`.
    shared_variation: float = 4.3
    template_error: float = 1.4
    least_variation: float = 0.016
    lone_beat_variation: float = 1.5

    # Wander: a beat's vote in its own template.
    own_vote: float = 0.5
    # The variance of a template's error: as shares of the power, anywhere and from Q to T,
    least_error: float = 0.005
    qt_error: float = 0.15
    # of a lone beat's energy, and of the residual's.
    lone_beat_error: float = 4.5
    residual_error: float = 0.3
    # Weights on wander's power below 0.15 Hz, below 0.37 Hz and anywhere, against `tolerance`.
    drift_evidence: float = 3.0
    breathing_evidence: float = 0.4
    fast_evidence: float = 0.1

    # Guard: the continuity of activity from which the beat model starts to hand over.
    guard_from: float = 0.65
    # The slow band alone must have this much more.
    guard_slow_margin: float = 0.11
    # It holds for about this many seconds around where it is up.
    guard_hold: float = 3.9


TUNED = Constants()
