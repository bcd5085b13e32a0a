"""The result of a comparison, and its summary."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skemd._core.params import NONE, integer, number, one_of
from skemd._utils.typing import IntArray
from skemd.comparison._fitting import NO_FOLD
from skemd.comparison._measures import KEYS
from skemd.comparison._statistics import Estimate, corrected, differences, estimate

NO_DENOISING = "no denoising"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The scores that `compare` measured.

    Parameters
    ----------
    scores : dict of ndarray
        Columns, as ``pandas.DataFrame`` takes them, with a row for each denoiser, noise, SNR and
        signal. "denoiser", "noise", "snr" and "group" name the row. "index" is the place of its
        recording in `clean`, and "lead" is the lead's, or 0. "fold" names the fit that cleaned it,
        or is -1 if nothing was learned. "failed" marks the rows of a denoiser that raised an error
        under that noise and SNR. Each other column is a metric.
    failures : dict
        For each denoiser that failed, its first exception.
    best_params : list of dict
        Rows, as ``pandas.DataFrame`` takes them, for the denoisers that hold a search. Each has its
        "denoiser", "noise", "snr" and "fold", and the ``best_params_`` of that fit.
    """

    scores: dict[str, np.ndarray]
    failures: dict[str, Exception]
    best_params: Sequence[dict[str, Any]] = ()

    def summary(
        self,
        baseline: str | None = None,
        *,
        metrics: str | Sequence[str] | None = None,
        by: str | Sequence[str] = ("noise", "snr"),
        confidence: float = 0.95,
    ) -> dict[str, np.ndarray]:
        """Return each denoiser's mean scores with their intervals, and test their differences.

        The windows of one patient are alike, so they are averaged first, and each group counts
        once. Intervals are Student's over the groups. With one group they are NaN. A denoiser that
        learns has one fit for all groups of a fold, so there the folds count, with the corrected
        variance of Nadeau and Bengio (2003). More folds then give narrower intervals.

        Parameters
        ----------
        baseline : str, optional
            The denoiser to subtract from the others, signal by signal; or "no denoising".
        metrics : str or list of str, optional
            The metrics to summarise; by default all.
        by : str or list of str, default=("noise", "snr")
            Which of the two get rows of their own. The scores are averaged over the rest.
        confidence : float, default=0.95
            The level of each interval.

        Returns
        -------
        dict of ndarray
            The columns "denoiser", those of `by`, and "n_groups", the fewest groups that any of the
            metrics has a score for. A metric such as "ser" has its mean in "ser", and its interval
            in "ser_low" and "ser_high". A baseline adds "ser_difference", "ser_difference_low",
            "ser_difference_high" and "ser_p". A row that includes a failure is NaN.

        Notes
        -----
        The p-values come from a two-sided paired t-test over the same units. Those of one metric
        are corrected together for their number, by ``scipy.stats.false_discovery_control``. The
        intervals are not corrected.
        """
        available = [name for name in self.scores if name not in KEYS]
        metrics = _choose("metrics", available if metrics is None else metrics, available)
        by = _choose("by", by, ["noise", "snr"])
        (NONE | one_of(*self._denoisers())).check("baseline", baseline)
        number(0, 1, ends="()").check("confidence", confidence)

        keys = ["denoiser", *by]
        cells = self._cells(keys)
        firsts = [rows[0] for rows in cells.values()]
        table = {key: self.scores[key][firsts] for key in keys}
        table["n_groups"] = np.array([self._count_groups(rows, metrics) for rows in cells.values()])
        for name in metrics:
            means = [self._estimate(name, rows, None, confidence) for rows in cells.values()]
            table |= _columns(name, means)
            if baseline is not None:
                paired = [
                    self._estimate(name, rows, cells[baseline, *rest], confidence)
                    for (_, *rest), rows in cells.items()
                ]
                table |= _columns(f"{name}_difference", paired)
                p_values = [each.p for each in paired]
                is_tested = table["denoiser"] != baseline
                table[f"{name}_p"] = corrected(np.where(is_tested, p_values, np.nan))
        return table

    def table(
        self, metric: str = "ser", *, by: str | Sequence[str] = ("noise", "snr"), decimals: int = 1
    ) -> dict[str, list[str]]:
        """Return a table for a paper, whose cells are each a mean and its 95 % interval.

        Parameters
        ----------
        metric : str, default="ser"
            The metric to show.
        by : str or list of str, default=("noise", "snr")
            Which of the two get columns of their own. The scores are averaged over the rest.
        decimals : int, default=1
            Digits after the point.

        Returns
        -------
        dict of list of str
            The column "denoiser", and one such as "white, 5 dB" for each condition, with cells such
            as "12.3 (11.9 to 12.7)". ``pandas.DataFrame(table).to_latex(index=False, escape=True)``
            writes it as LaTeX.
        """
        integer(0).check("decimals", decimals)
        summary, style = self.summary(metrics=[metric], by=by), f"z.{decimals}f"
        table = {"denoiser": self._denoisers()}
        cells = zip(*(summary[metric + end] for end in ("", "_low", "_high")), strict=True)
        for row, (mean, low, high) in enumerate(cells):
            words = [str(summary["noise"][row])] if "noise" in summary else []
            words += [f"{summary['snr'][row]:g} dB"] if "snr" in summary else []
            interval = "" if np.isnan(low) else f" ({low:{style}} to {high:{style}})"
            column = table.setdefault(", ".join(words) or metric, [])
            column.append("" if np.isnan(mean) else f"{mean:{style}}{interval}")
        return table

    def _count_groups(self, rows: IntArray, metrics: list[str]) -> int:
        groups, failed = self.scores["group"][rows], self.scores["failed"][rows]
        scored = [groups[failed | ~np.isnan(self.scores[name][rows])] for name in metrics]
        return min(len(np.unique(each)) for each in [groups, *scored])

    def _denoisers(self) -> list[str]:
        return list(dict.fromkeys(self.scores["denoiser"].tolist()))

    def _cells(self, keys: list[str]) -> dict[tuple, IntArray]:
        """Return the rows that have each combination of those columns' values."""
        cells: dict[tuple, list[int]] = {}
        for row, key in enumerate(zip(*(self.scores[key].tolist() for key in keys), strict=True)):
            cells.setdefault(key, []).append(row)
        return {key: np.array(rows) for key, rows in cells.items()}

    def _estimate(
        self, metric: str, rows: IntArray, baseline: IntArray | None, confidence: float
    ) -> Estimate:
        """Estimate a metric's mean in `rows`, or its difference from the rows of `baseline`."""
        values, failed = self.scores[metric], self.scores["failed"]
        # A mean over the noises that a denoiser survived would flatter it.
        if failed[rows].any() or (baseline is not None and failed[baseline].any()):
            return Estimate()
        found = values[rows] if baseline is None else differences(values[rows], values[baseline])
        folds = self.scores.get("fold", np.full(len(values), NO_FOLD))  # skemd 0.3 had none.
        shared = folds[rows] if baseline is None else np.maximum(folds[rows], folds[baseline])
        return estimate(found, self.scores["group"][rows], shared, confidence)

    def __repr__(self) -> str:
        table = self.summary(metrics="ser", by=())
        width = max(map(len, table["denoiser"]))
        lines = [f"Mean SER in dB over {table['n_groups'][0]} group(s), with its 95 % interval:"]
        columns = (table[key] for key in ("denoiser", "ser", "ser_low", "ser_high"))
        for name, mean, low, high in zip(*columns, strict=True):
            figures = (
                "failed" if name in self.failures else f"{mean:z5.1f}  ({low:z.1f} to {high:z.1f})"
            )
            lines.append(f"{name:{width}}  {figures}")
        return "\n".join(lines)


def _choose(argument: str, chosen: str | Sequence[str], options: list[str]) -> list[str]:
    names = [chosen] if isinstance(chosen, str) or not np.iterable(chosen) else list(chosen)
    for name in names:
        one_of(*options).check(argument, name)
    return [str(name) for name in names]


def _columns(name: str, estimates: list[Estimate]) -> dict[str, np.ndarray]:
    means, lows, highs, _ = np.transpose(estimates)
    return {name: means, f"{name}_low": lows, f"{name}_high": highs}
