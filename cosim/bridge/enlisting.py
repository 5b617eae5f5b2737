"""Making a vehicle in SUMO what the fleet has chosen it to be."""

from ..model.fleet import AS_CAV, Fleet, Role, own_type, runs_on_battery
from .session import Sumo

_CAV_COLOUR = (0, 114, 178, 255)
_BATTERY_CAR = "Energy/unknown"  # SUMO's emission class for its physical model of one


def role_of(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> Role:
    """A vehicle under blue light takes no commands: it may pass a red, so any could only hold it up."""
    vehicle = sumo.api.vehicle
    role = fleet.role_of(vehicle_id, vehicle.getVehicleClass(vehicle_id), vehicle.getTypeID(vehicle_id))
    if role != Role.HUMAN and has_blue_light(sumo, vehicle_id):
        return Role.HUMAN
    return role


def has_blue_light(sumo: Sumo, vehicle_id: str) -> bool:
    return bool(sumo.api.vehicle.getParameter(vehicle_id, "has.bluelight.device") == "true")


def enlist(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> Role:
    """Call it once, when the vehicle is first on the road."""
    role = role_of(sumo, fleet, vehicle_id) if fleet.takes_commands else Role.HUMAN
    if role == Role.CAV:
        _automate(sumo, fleet, vehicle_id)
    if fleet.electric:
        _electrify(sumo, fleet, vehicle_id)
    return role


def _automate(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> None:
    vehicle = sumo.api.vehicle
    own = own_type(vehicle.getTypeID(vehicle_id), vehicle_id)
    if own in fleet.remade:
        speed_factor = vehicle.getSpeedFactor(vehicle_id)
        vehicle.setType(vehicle_id, own + AS_CAV)
        vehicle.setSpeedFactor(vehicle_id, speed_factor)
    else:
        if not fleet.types:  # a type that the user made for CAVs drives as it was made
            vehicle.setImperfection(vehicle_id, 0.0)
        if fleet.headway is not None:
            vehicle.setTau(vehicle_id, fleet.headway)
    if sumo.gui:
        vehicle.setColor(vehicle_id, _CAV_COLOUR)


def _electrify(sumo: Sumo, fleet: Fleet, vehicle_id: str) -> None:
    vehicle = sumo.api.vehicle
    is_chosen = fleet.gets_battery(vehicle_id, vehicle.getVehicleClass(vehicle_id))
    if is_chosen and not runs_on_battery(vehicle.getEmissionClass(vehicle_id)):
        vehicle.setEmissionClass(vehicle_id, _BATTERY_CAR)
