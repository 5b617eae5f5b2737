"""The parameters of a scenario's car that calibration fits, and the scenario file that holds them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .content import BASE_KEY, FORMAT
from .description import Built


@dataclass(frozen=True)
class Parameter:
    """An attribute of SUMO's vehicle types. Controllers can read each of these, and a CAV keeps them."""

    name: str
    default: float  # SUMO's
    least: float
    most: float
    power: int  # to which it is raised so that the times on the street grow about in proportion
    probe: float  # the factor by which it is first changed: enough to stand out from chance
    meaning: str

    def stated_in(self, stated: Built) -> float:
        value = stated.vehicle[0].get(self.name) if stated.vehicle else None
        return min(max(value if isinstance(value, float) else self.default, self.least), self.most)


TIME_GAP = Parameter("tau", 1.0, 0.6, 2.5, 1, 1.3, "s of time gap, which sets the headway")
ACCELERATION = Parameter("accel", 2.6, 0.8, 3.5, -1, 0.6, "m/s², which sets the start-up loss")
SPEED_FACTOR = Parameter("speedFactor", 1.0, 0.7, 1.3, -1, 0.85, "of the limit: the mean desired speed")


def with_drivers(base: str, stated: Built, values: Mapping[Parameter, float], signals: Sequence[str] = ()) -> str:
    """The text of a scenario file that is the scenario `base` with these values for its first vehicle type.
    `signals` are those of the log that they were fitted to."""
    lines = [f"format = {FORMAT}", f"{BASE_KEY} = {json.dumps(base, ensure_ascii=False)}", "", "[[vehicle]]"]
    if not stated.vehicle:
        lines.append('id = "car"')
    lines += [f"{parameter.name} = {value:g} # {parameter.meaning}" for parameter, value in values.items()]
    if signals:
        lines += ["", "[log]", f"calibrated_on = {json.dumps(list(signals), ensure_ascii=False)}"]
    return "\n".join(lines) + "\n"
