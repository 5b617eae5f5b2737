"""The usual driver, who stands in for all that is not known or measured."""

from typing import NamedTuple


class Driver(NamedTuple):
    """A human driver in SUMO's default car. The first seven are as in `Vehicles`."""

    length: float = 5.0  # m
    min_gap: float = 2.5  # m
    headway: float = 1.0  # s
    max_acceleration: float = 2.6  # m/s²
    max_deceleration: float = 4.5  # m/s²
    max_speed: float = 55.0  # m/s
    speed_factor: float = 1.0
    acceleration_share: float = 0.78  # of its limit, by which it speeds up on average, since it dawdles
    speed_loss: float = 0.25  # m/s that dawdling costs for each m/s² of that limit and each second of the step
    critical_gap: float = 4.5  # s that a turn needs in the opposing flow: the HCM's figure for a permitted left turn
    follow_up: float = 2.5  # s that the next turn in the same gap needs; the HCM's too


USUAL_DRIVER = Driver()
