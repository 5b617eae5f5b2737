"""Means and paired differences over seeds, with Student's 95% intervals."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr, stdtrit

from ..model.arrays import Floats
from .served import Gap, GapOf
from .verdicts import POSSIBLY, is_comparable, is_neutral, qualified

RANKING = "delay_s"
WITHOUT_PREEMPTION = " (no preemption)"  # ends the label of a controller's twin
CHANCE = 0.05  # of a verdict, either way, between controllers that do not differ
_UPPER_QUANTILE = 1 - CHANCE / 2  # of Student's t, for a two-sided 95% interval
_POWER = 0.8  # the chance of a verdict with the seeds that are named as needed
FLEETS = ("all", "cav", "hv")
COLUMNS = (
    *("controller", "fleet", "measure", "seeds", "mean", "mean_low", "mean_high"),
    *("baseline", "pairs", "difference", "difference_low", "difference_high", "difference_percent", "verdict"),
    *("humans_baseline", "humans_difference", "humans_low", "humans_high", "humans_percent"),
    *("worst_seed", "worst_difference", "seeds_needed"),
)


class Estimate(NamedTuple):
    samples: int
    mean: float
    low: float  # NaN with fewer than two samples
    high: float

    @property
    def p_value(self) -> float:
        """The chance of a mean this far from zero, if the true one is zero."""
        if self.samples < 2 or self.high == self.low:
            return float(self.samples < 2 or self.mean == 0)
        standard_error = (self.high - self.mean) / stdtrit(self.samples - 1, _UPPER_QUANTILE)
        return float(2 * stdtr(self.samples - 1, -abs(self.mean) / standard_error))


def estimate(values: "pd.Series[float] | Floats") -> Estimate:
    """The mean of the values that are there, and its 95% interval."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Estimate(len(known), float(known[0]) if len(known) else math.nan, math.nan, math.nan)
    return _with_interval(len(known), float(known.mean()), float(known.std(ddof=1)))


def _with_interval(samples: int, mean: float, deviation: float) -> Estimate:
    margin = float(stdtrit(samples - 1, _UPPER_QUANTILE) * deviation / math.sqrt(samples))
    return Estimate(samples, mean, mean - margin, mean + margin)


def column_of(fleet: str, measure: str) -> str:
    return measure if fleet == "all" else f"{fleet}_{measure}"


def best_baseline(runs: pd.DataFrame, baselines: Sequence[str], measure: str) -> str | None:
    """The baseline with the lowest mean over the seeds that all of them finished. Delay breaks a tie."""
    return _lowest(_baseline_means(runs, [measure], baselines), measure)


def _baseline_means(runs: pd.DataFrame, measures: Sequence[str], baselines: Sequence[str]) -> pd.DataFrame:
    candidates = runs[runs["controller"].isin(baselines)]
    shared = candidates.groupby("seed")["controller"].transform("size") == candidates["controller"].nunique()
    paired = candidates[shared] if shared.any() else candidates
    values = paired.reindex(columns=list({RANKING, *measures})).astype(float)
    return values.groupby(paired["controller"], sort=False).mean()


def _lowest(means: pd.DataFrame, measure: str) -> str | None:
    if means.empty:
        return None
    return str(means.index[np.lexsort((means[RANKING], means[RANKING if is_neutral(measure) else measure]))[0]])


def paired_rows(
    runs: pd.DataFrame,
    measures: Sequence[str],
    baselines: Sequence[str],
    humans: pd.DataFrame,
    gap_of: GapOf = Gap.between,
) -> Iterator[tuple[object, ...]]:
    """Rows of COLUMNS for runs that differ in `controller` and `seed` alone.

    `humans` are the same runs without CAVs, if there are any: the comparison that papers often make.
    """
    own, theirs = (
        {name: rows.set_index("seed") for name, rows in table.groupby("controller", sort=False)}
        for table in (runs, humans)
    )
    gaps = {(name, other): gap_of(own[name], own[other]) for name in own for other in baselines if other in own}
    leader = best_baseline(runs, baselines, RANKING)
    means_among = cache(partial(_baseline_means, runs, measures))
    human_means = _baseline_means(humans, measures, baselines)
    for measure in measures:
        # A baseline that burns less because it serves less is not the best one on fuel.
        alike = [name for name in baselines if name in own and leader and is_comparable(measure, gaps[name, leader])]
        baseline, human_baseline = _lowest(means_among(tuple(alike)), measure), _lowest(human_means, measure)
        for fleet in FLEETS:
            if (column := column_of(fleet, measure)) not in runs or runs[column].isna().all():
                continue
            for controller, rows in own.items():
                values = rows[column]
                change, percent = difference(values, own[baseline][column] if baseline else None)
                verdict = "baseline" if controller == baseline else verdict_of(change, measure)
                if baseline:
                    verdict = qualified(verdict, measure, percent, gaps[controller, baseline])
                if baseline and verdict == "worse":
                    others = [own[name][column] for name in alike if name != controller]
                    if change.p_value * _equals_among(others, own[baseline][column]) > CHANCE:
                        verdict = POSSIBLY + verdict
                against = human_baseline if fleet == "all" else None
                gain, gain_percent = difference(values, theirs[against][column] if against else None)
                yield (
                    *(controller, fleet, measure, *estimate(values)),
                    *(baseline, *change, percent, verdict),
                    *(against, *gain[1:], gain_percent),
                    *_worst_seed(
                        values, own[baseline][column] if baseline not in (None, controller) else None, measure
                    ),
                    seeds_needed(change) if verdict == "within noise" else math.nan,
                )


def seeds_needed(change: Estimate) -> float:
    """How many seeds in all would give a verdict four times in five, if the true difference and its spread are the
    measured ones. NaN where the runs do not differ."""
    if change.samples < 2 or change.mean == 0:
        return math.nan
    deviation = (change.high - change.mean) * math.sqrt(change.samples) / stdtrit(change.samples - 1, _UPPER_QUANTILE)
    size = abs(change.mean) / deviation
    seeds = max(change.samples + 1, math.floor(((ndtri(_UPPER_QUANTILE) + ndtri(_POWER)) / size) ** 2))
    while (stdtrit(seeds - 1, _UPPER_QUANTILE) + stdtrit(seeds - 1, _POWER)) / size > math.sqrt(seeds) * (1 + 1e-9):
        seeds += 1
    return float(seeds)


def _worst_seed(values: "pd.Series[float]", reference: "pd.Series[float] | None", measure: str) -> tuple[float, float]:
    """The seed with the largest difference from the reference, and that difference."""
    if reference is None or is_neutral(measure):
        return math.nan, math.nan
    differences = (values - reference).dropna()
    if differences.empty:
        return math.nan, math.nan
    return float(differences.index[int(differences.argmax())]), float(differences.max())


def _equals_among(baselines: Sequence["pd.Series[float]"], best: "pd.Series[float]") -> int:
    """How many cannot be told from the best one, which counts too. The more there are, the luckier the best was."""
    return sum(difference(values, best)[0].p_value > CHANCE for values in baselines)


def difference(values: "pd.Series[float]", reference: "pd.Series[float] | None") -> tuple[Estimate, float]:
    """Seed by seed, and as a percentage of the reference's mean over the same seeds."""
    if reference is None:
        return Estimate(0, math.nan, math.nan, math.nan), math.nan
    if not values.index.equals(reference.index):
        values, reference = values.align(reference)
    levels = reference.to_numpy(float)
    differences = values.to_numpy(float) - levels
    change = estimate(differences)
    level = float(levels[~np.isnan(differences)].mean()) if change.samples else math.nan
    if change.low == change.high != 0 and change.mean.is_integer():
        change = _as_counts(change, abs(level) + abs(level + change.mean))
    return change, 100 * change.mean / abs(level) if level else math.nan


def _as_counts(change: Estimate, variance: float) -> Estimate:
    """Small counts often differ by the same on every seed by chance. They then get Poisson's variance."""
    chance_of_a_tie = 1 / (2 * math.sqrt(math.pi * variance))
    if chance_of_a_tie ** (change.samples - 1) <= CHANCE:
        return change
    return _with_interval(change.samples, change.mean, math.sqrt(variance))


def verdict_of(change: Estimate, measure: str) -> str:
    if change.samples < 2:
        return "too few seeds" if change.samples else "no baseline"
    if change.low <= 0 <= change.high:
        return "within noise"
    lower, higher = ("lower", "higher") if is_neutral(measure) else ("better", "worse")
    return lower if change.mean < 0 else higher
