"""Sums over the first trials of an ensemble, which ensembles of all sizes share in `memory`.

The sums are integers, so adding or taking away some trials gives the very bits of a fresh sum.
Every trial's modes would take too much room. So sums are kept at the sizes that were asked for,
and at the round sizes on the way there, which a search is likely to ask for later.
"""

from collections.abc import Callable

import numpy as np

from skemd.decomposition._engine.cache import Outcome, RowCache

_ROUND_SIZES = {size * 10**power for size in (10, 15, 20, 25, 30, 40, 50, 75) for power in range(3)}


def sum_first_trials(
    n_trials: int, sum_trials: Callable[[range], Outcome], cache: RowCache
) -> Outcome:
    """Return ``sum_trials(range(n_trials))``, starting from the nearest sum that is kept."""
    listed = cache.load("sizes")
    sizes = set() if listed is None else set(listed[0].tolist())
    done, (total, n_capped) = _load_nearest(n_trials, sizes, cache)
    if done == n_trials:
        return total, n_capped
    on_the_way = sorted(size for size in _ROUND_SIZES if done < size < n_trials)
    for size in [*on_the_way, n_trials]:
        sign = 1 if size > done else -1
        part, capped = sum_trials(range(min(done, size), max(done, size)))
        done, total, n_capped = size, total + sign * part, n_capped + sign * capped
        cache.save(f"first {size}", (total, n_capped))
        sizes.add(size)
    cache.save("sizes", (np.array(sorted(sizes)), 0))
    return total, n_capped


def _load_nearest(n_trials: int, sizes: set[int], cache: RowCache) -> tuple[int, Outcome]:
    """Return the size and the sum that leave the fewest trials to sift; at worst, an empty sum."""
    for size in sorted(sizes, key=lambda size: abs(size - n_trials)):
        if size < 2 * n_trials and (outcome := cache.load(f"first {size}")):
            return size, outcome
    return 0, (np.zeros((), np.int64), 0)
