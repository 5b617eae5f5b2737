"""How briskly the drivers start. It decides how many a green serves, and differs much from street to street."""

from ..model.observation import Vehicles
from .usual import USUAL_CAR, USUAL_CLASS

_PRIOR_MESSAGES = 5.0  # that SUMO's default car counts as


class TypicalDriver:
    """The mean of what the cars that report tell of themselves. It stands in for each one that is not seen."""

    def __init__(self) -> None:
        self.max_acceleration = USUAL_CAR["max_acceleration"]  # m/s²
        self._messages = _PRIOR_MESSAGES

    def note(self, senders: Vehicles) -> None:
        told = senders.max_acceleration[senders.vehicle_class == USUAL_CLASS]
        self._messages += len(told)
        self.max_acceleration += float((told - self.max_acceleration).sum()) / self._messages
