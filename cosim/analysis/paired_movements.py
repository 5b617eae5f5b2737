"""Each movement's delay under each controller, against the same movement under the baseline."""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any

import pandas as pd

from .movements import LEAST_VEHICLES, MOVEMENT, QUEUE, QUEUE_IS_CUT, level_of_service
from .paired import CHANCE, Estimate, difference, verdict_of
from .served import Gap, GapOf
from .verdicts import JUDGED, POSSIBLY, TOO_FEW_VEHICLES, qualified

MOVEMENT_COLUMNS = (
    *("controller", *MOVEMENT, "vehicles", "unserved", "delay_s", "baseline", "baseline_delay_s", "pairs"),
    *("difference", "difference_low", "difference_high", "difference_percent", "verdict", "loses_most"),
    *("level_of_service", QUEUE, QUEUE_IS_CUT),
)
_SLIGHT = 0.1  # of the largest loss in vehicle-seconds


def paired_movements(
    stored: pd.DataFrame, runs: pd.DataFrame, baseline: str, gap_of: GapOf = Gap.between
) -> Iterator[dict[str, object]]:
    """Rows of MOVEMENT_COLUMNS for runs that differ in `controller` and `seed` alone.

    `stored` is their `movements.csv`, stacked, with those two columns added.
    """
    used, by_seed = stored[stored["vehicles"] > 0].set_index("seed"), runs.set_index("seed")
    reference = dict(iter(used[used["controller"] == baseline].groupby(list(MOVEMENT))["delay_s"]))
    for controller, own in used.groupby("controller", sort=False):
        gap = gap_of(by_seed[by_seed["controller"] == controller], by_seed[by_seed["controller"] == baseline])
        rows, p_values = [], []
        for movement, seeds in own.groupby(list(MOVEMENT)):
            names = dict(zip(MOVEMENT, movement, strict=True))
            change, percent = difference(seeds["delay_s"], reference.get(movement))
            rows.append(names | _means(seeds, reference.get(movement)) | _paired(seeds, change, percent, gap))
            p_values.append(change.p_value)
        _doubt_the_chance_ones(rows, p_values)
        loser = loses_most(rows)
        labels = {"controller": controller, "baseline": baseline}
        labels |= {"verdict": "baseline"} if controller == baseline else {}
        yield from (row | labels | {"loses_most": row is loser} for row in rows)


def _means(seeds: pd.DataFrame, reference: "pd.Series[float] | None") -> dict[str, Any]:
    """Both delays are over the seeds on which the movement had traffic under both, as their difference is."""
    is_paired = seeds.index.isin([] if reference is None else reference.index)
    delays = seeds["delay_s"][is_paired] if is_paired.any() else seeds["delay_s"]
    return {
        **{name: seeds[name].mean() for name in ("vehicles", "unserved")},
        "delay_s": delays.mean(),
        "level_of_service": level_of_service(delays.mean(), seeds["vehicles"].mean()),
        QUEUE: seeds[QUEUE].mean() if QUEUE in seeds else math.nan,
        QUEUE_IS_CUT: QUEUE_IS_CUT in seeds and bool(seeds[QUEUE_IS_CUT].any()),
        "baseline_delay_s": math.nan if reference is None else reference.reindex(seeds.index).mean(),
    }


def _paired(seeds: pd.DataFrame, change: Estimate, percent: float, gap: Gap) -> dict[str, Any]:
    verdict = qualified(verdict_of(change, "delay_s"), "delay_s", percent, gap)
    return {
        "pairs": change.samples,
        "difference": change.mean,
        "difference_low": change.low,
        "difference_high": change.high,
        "difference_percent": percent,
        "verdict": verdict if seeds["vehicles"].mean() >= LEAST_VEHICLES else TOO_FEW_VEHICLES,
    }


def _doubt_the_chance_ones(rows: list[dict[str, Any]], p_values: list[float]) -> None:
    """Among many movements, some differ by chance. A verdict stands if it passes Holm's test of them all."""
    judged = [pair for pair in zip(p_values, rows, strict=True) if pair[1]["verdict"] in JUDGED]
    stands = True
    for rank, (p_value, row) in enumerate(sorted(judged, key=itemgetter(0))):
        stands = stands and p_value * (len(judged) - rank) <= CHANCE
        if not stands and row["verdict"] != "within noise":
            row["verdict"] = POSSIBLY + row["verdict"]


def loses_most(rows: Sequence[Mapping[str, Any]]) -> Mapping[str, Any] | None:
    """The largest of the clearest losses, unless that is slight beside another's. Within the noise, a few
    seconds for many vehicles matter more than many seconds for a few."""
    losers = [row for row in rows if row["difference"] > 0]
    judged = [row for row in losers if row["pairs"] > 1 and row["verdict"] != TOO_FEW_VEHICLES]
    largest = max(judged or losers, key=total_loss, default=None)
    if largest is None:
        return None
    clear = [row for row in judged if row["verdict"].removeprefix(POSSIBLY) == "worse"]
    notable = [row for row in clear if total_loss(row) >= _SLIGHT * total_loss(largest)]
    return max(notable, key=lambda row: (row["verdict"] == "worse", row["difference"]), default=largest)


def total_loss(row: Mapping[str, Any]) -> float:
    """Vehicle-seconds in a run."""
    return float(row["difference"] * row["vehicles"])
