"""Turning the fleet's choice of a vehicle into a CAV in SUMO."""

from ..model.fleet import Fleet
from .session import Sumo

_CAV_COLOUR = (0, 114, 178, 255)


def is_cav(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> bool:
    """A vehicle under blue light is never one: it may pass a red, so any command could only hold it up."""
    vehicle = sumo.api.vehicle
    if not fleet.is_cav(vehicle_id, vehicle.getVehicleClass(vehicle_id), vehicle.getTypeID(vehicle_id)):
        return False
    return bool(vehicle.getParameter(vehicle_id, "has.bluelight.device") != "true")


def enlist(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> bool:
    """Call it once, when the vehicle is first on the road. True if it is a CAV, and now drives as one."""
    if not fleet.has_cavs or not is_cav(sumo, fleet, vehicle_id):
        return False
    vehicle = sumo.api.vehicle
    if not fleet.types:  # a type that the user made for CAVs drives as it was made
        vehicle.setImperfection(vehicle_id, 0.0)
    if fleet.headway is not None:
        vehicle.setTau(vehicle_id, fleet.headway)
    if sumo.gui:
        vehicle.setColor(vehicle_id, _CAV_COLOUR)
    return True
