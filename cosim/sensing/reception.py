"""How well the street hears the vehicles that report, judged by the gaps in their messages."""

from collections.abc import Iterable

from .messages import SILENCE


class Reception:
    def __init__(self, step: float) -> None:
        self._tries = max(SILENCE / step, 1.0)  # messages that a vehicle sends before it is taken to have left
        self._senders: set[str] = set()  # of the last step
        self._awaited = 0  # messages from a vehicle that was heard a step before
        self._received = 0

    @property
    def has_worked(self) -> bool:
        return self._received > 0

    @property
    def heard(self) -> float:
        """The share of the vehicles that report which the street knows of at any one time."""
        lost = 1 - self._received / self._awaited if self._awaited else 1.0
        return round(float(1 - lost**self._tries), 2)  # those who leave the net are not lost

    def note(self, senders: Iterable[str]) -> None:
        """Call it in every step."""
        before, self._senders = self._senders, set(senders)
        self._awaited += len(before)
        self._received += len(before & self._senders)
