"""SUMO's own emission models, as tables."""

import numpy as np
from numpy.typing import ArrayLike

from ..files.disk import scratch_folder
from ..model.arrays import Floats
from ..model.errors import InputError
from .tools import run_tool

_MAX_CELLS = 1_000_000


def sumo_fuel_map(emission_class: str, speeds: ArrayLike, accelerations: ArrayLike) -> Floats:
    """What a SUMO emission class uses on a level road: a row a speed (m/s), a column an acceleration (m/s²).

    Both must rise in even steps. The unit is g/s of fuel, or Wh/s for a class that burns none, where a negative rate is
    recuperation. The class has its default mass and drag.
    """
    axes = {"v": np.asarray(speeds, dtype=np.float64), "a": np.asarray(accelerations, dtype=np.float64)}
    arguments = [f"--emission-class={emission_class}", "--output=map.csv", "--s-min=0", "--s-max=0"]
    for name, axis in axes.items():
        steps = np.diff(axis) if axis.ndim == 1 and len(axis) > 1 else np.ones(1)
        if axis.ndim != 1 or not len(axis) or not (steps[0] > 0 and np.allclose(steps, steps[0])):
            raise InputError("the speeds and the accelerations of a fuel map must each rise in even steps")
        arguments += [f"--{name}-min={axis[0]}", f"--{name}-max={axis[-1] + steps[0] / 2}", f"--{name}-step={steps[0]}"]
    shape = len(axes["v"]), len(axes["a"])
    if shape[0] * shape[1] > _MAX_CELLS:
        raise InputError(f"a fuel map has at most {_MAX_CELLS} cells")
    with scratch_folder() as folder:
        try:
            run_tool("emissionsMap", arguments, cwd=folder)
        except InputError as error:
            example = "HBEFA4/PC_petrol_Euro-4"
            raise InputError(f"'{emission_class}' is not a SUMO emission class, such as {example}: {error}") from None
        lines = (folder / "map.csv").read_text(encoding="utf-8").splitlines()
    fuel, electricity = (
        np.array([float(line.rpartition(";")[2]) for line in lines if label in line]).reshape(shape)
        for label in (";fuel;", ";electricity;")
    )
    return fuel / 1000 if fuel.any() else electricity
