"""What a group of road users lost: on average, near the top, and at worst."""

from array import array

import numpy as np

LOSSES = ("delay_s", "delay_p95_s", "longest_wait_s")


class Losses:
    def __init__(self) -> None:
        self._delays = array("d")
        self._longest_wait = 0.0

    def __len__(self) -> int:
        return len(self._delays)

    def add(self, delay: float, wait: float) -> None:
        self._delays.append(delay)
        self._longest_wait = max(self._longest_wait, wait)

    def describe(self) -> dict[str, float | None]:
        """Each of LOSSES; None for an empty group."""
        if not self._delays:
            return dict.fromkeys(LOSSES)
        figures = (float(np.mean(self._delays)), float(np.percentile(self._delays, 95)), self._longest_wait)
        return {name: round(figure, 4) for name, figure in zip(LOSSES, figures, strict=True)}
