"""A corridor with its defaults filled in, in SI units, and checked for what cannot be built."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from ..field.compass import BOUNDS, TURNS, bound_of, bound_towards, opposite, turned
from ..field.counts.volumes import Count, read_counts
from ..field.counts.words import movement_named
from ..files.notes import listed, tell
from ..files.sheets import folded
from ..model.errors import InputError
from ..model.settings import unknown
from .content import beside
from .description import Description, Intersection, LeftTurn, Street
from .streets.model import Recall

MIN_SPACING = 60.0  # m, so that some road is left between two junctions
_MAX_SPACING = 20_000.0  # m; a larger one is a mistake of units
METRES = {"metric": 1.0, "us": 0.3048, "si": 1.0}  # in the file's unit of length
_METRES_PER_SECOND = {"metric": 1 / 3.6, "us": 0.44704, "si": 1.0}  # in the file's unit of speed
_DEFAULT_SPEED = 50 / 3.6  # m/s
_DEFAULT_LENGTH = 300.0  # m of an outer leg: room for a queue of 40 cars


@dataclass(frozen=True)
class Road:
    """One direction of a street at an intersection: the approach, and the exit beyond it."""

    lanes: int
    speed: float  # m/s
    length: float  # m to the stop line, where the approach starts at the edge of the net
    exit: float  # m, where the exit ends at the edge of the net
    turns: tuple[str, ...]  # those that can be made; none if there is no approach
    left_turn: LeftTurn
    left_bay: float  # m
    left_lanes: int  # 0 without a bay
    left_speed: float | None  # m/s; None leaves it to the curve's radius
    right_bay: float  # m
    right_on_red: bool
    yellow: float | None  # s
    left_yellow: float | None  # s; None for that of the through movement
    red_clearance: float | None  # s
    min_green: float  # s
    min_left_green: float  # s
    lags: bool  # its left arrow follows the oncoming through
    u_turn: bool
    pedestrians: float | None  # an hour on the crosswalk to its right; None without one
    walk: float  # s
    pedestrian_clearance: float | None  # s
    passage: float  # s
    recall: Recall | None

    @property
    def right_lanes(self) -> int:
        return 1 if self.right_bay > 0 else 0

    @property
    def stop_lanes(self) -> int:
        return self.lanes + self.left_lanes + self.right_lanes


@dataclass(frozen=True)
class Site:
    """A signalised intersection."""

    id: str  # of its junction and its signal in SUMO
    stated: Intersection
    x: float  # m east
    y: float  # m north
    spacing: float | None  # m from the site before, as stated
    roads: dict[str, Road]  # by direction of travel
    exits: tuple[str, ...]  # the directions in which traffic can leave
    counts: dict[str, float]  # veh/h by movement, in the busiest hour
    varying: dict[str, Count]  # those of them that vary in time

    @property
    def approaches(self) -> dict[str, Road]:
        return {bound: road for bound, road in self.roads.items() if road.turns}

    def has_arrow(self, bound: str) -> bool:
        """Whether a direction's left turn has a phase of its own."""
        return "T" in self.roads[opposite(bound)].turns and self.roads[bound].left_turn.startswith("protected")

    def problem(self, message: str) -> InputError:
        return InputError(f"intersection '{self.stated.name}': {message}")


@dataclass(frozen=True)
class Corridor:
    stated: Description
    forward: str  # the direction in which the sites are listed
    sites: tuple[Site, ...]
    projection: str  # PROJ's definition of x and y; empty without latitudes
    entry_speed: float | None  # m/s

    @property
    def varying(self) -> list[Count]:
        return [count for site in self.sites for count in site.varying.values()]

    @property
    def duration(self) -> float:
        return self.stated.duration_with(self.varying)

    def between(self, begin: float, end: float) -> "Corridor":
        """With the mean counts between two times."""
        sites = [
            replace(site, counts=site.counts | {name: one.between(begin, end) for name, one in site.varying.items()})
            for site in self.sites
        ]
        return replace(self, sites=tuple(sites))

    @property
    def main(self) -> tuple[str, str]:
        return self.forward, opposite(self.forward)

    @property
    def cross(self) -> tuple[str, str]:
        return turned(self.forward, "R"), turned(self.forward, "L")

    def next_site(self, number: int, bound: str) -> int | None:
        """The site that traffic reaches when it leaves site `number` in a direction; None if it leaves the net."""
        if bound not in self.main:
            return None
        reached = number + (1 if bound == self.forward else -1)
        return reached if 0 <= reached < len(self.sites) else None

    def distance(self, first: int, second: int) -> float:
        a, b = self.sites[first], self.sites[second]
        return math.hypot(a.x - b.x, a.y - b.y)


def resolve(stated: Description, folder: Path) -> Corridor:
    """Fill in a description's defaults. Its counts file is looked for in `folder`."""
    points, projection = _positions(stated)
    forward = bound_towards(stated.heading or "east")
    if projection and len(points) > 1 and not stated.heading:
        forward = bound_of(math.degrees(math.atan2(*points[-1])))
    counts = _counts(stated, folder)
    sites = tuple(
        _site(stated, given, name, point, forward, counts)
        for given, name, point in zip(stated.intersection, _ids(stated.intersection), points, strict=True)
    )
    entry_speed = None if stated.entry_speed is None else stated.entry_speed * _METRES_PER_SECOND[stated.units]
    corridor = Corridor(stated, forward, sites, projection, entry_speed)
    _check_course(corridor)
    if uncounted := [f"{site.stated.name} {bound}" for site in sites for bound in _lacking_through(corridor, site)]:
        tell([f"these approaches have turning counts but no through count, so none goes straight: {listed(uncounted)}"])
    return corridor


def _counts(stated: Description, folder: Path) -> list[Count]:
    own_files = {beside(folder, given.counts_file): given.name for given in stated.intersection if given.counts_file}
    if not (stated.counts or own_files):
        return []
    counts = read_counts(stated.count_files(folder), stated.count_minutes, stated.count_period, own_files)
    for count in (counts := named_as_in(stated, counts)):
        if not count.movement:
            raise InputError("a corridor's counts name intersections and movements, not edges")
    return counts


def named_as_in(stated: Description, counts: Sequence[Count]) -> list[Count]:
    """Turning counts under the description's names for the intersections."""
    known = [given.name for given in stated.intersection]
    names = {
        place: name_meant(place, known) for place in dict.fromkeys(count.place for count in counts if count.movement)
    }
    for count in counts:
        if count.movement and not names[count.place]:
            advice = "A file of one intersection can be named under that one's counts_file."
            raise InputError(f"the counts have an {unknown('intersection', count.place, known)} {advice}")
    for name in known:
        if len(places := [place for place, meant in names.items() if meant == name]) > 1:
            raise InputError(f"the counts of {listed(map(repr, places))} all belong to intersection '{name}'; keep one")
    return [replace(count, place=names.get(count.place, count.place)) for count in counts]


def name_meant(place: str, known: Sequence[str]) -> str:
    """A sheet may name both streets, as in "Main St & Oak Ave"; "" if that leaves no intersection or several."""
    streets = {folded(street) for street in re.split(r"[&@/]| at | and ", place, flags=re.IGNORECASE)}
    meant = [name for name in known if folded(name) == folded(place)] or [n for n in known if folded(n) in streets]
    return meant[0] if len(meant) == 1 else ""


def _lacking_through(corridor: Corridor, site: Site) -> list[str]:
    """The approaches from the edge of the net whose turns are counted, but not their through movement."""
    number = corridor.sites.index(site)
    outer = [bound for bound in site.approaches if corridor.next_site(number, opposite(bound)) is None]
    counted = [bound for bound in outer if any(movement.startswith(bound) for movement in site.counts)]
    return [bound for bound in counted if "T" in site.roads[bound].turns and f"{bound}T" not in site.counts]


def _ids(intersections: Sequence[Intersection]) -> list[str]:
    """Names reduced to what SUMO takes as an id."""
    ids: list[str] = []
    for number, given in enumerate(intersections):
        if any(folded(given.name) == folded(other.name) for other in intersections[:number]):
            raise InputError(f"two intersections are named '{given.name}'")
        letters = unicodedata.normalize("NFKD", given.name).encode("ascii", "ignore").decode()
        name = "-".join(re.findall(r"[A-Za-z0-9]+", letters))
        ids.append(name if name and name not in ids else f"{name or 'J'}.{number + 1}")
    return ids


def _positions(stated: Description) -> tuple[list[tuple[float, float]], str]:
    """Metres east and north of the first intersection, and the projection that they came from."""
    first, *others = stated.intersection
    if any(given.latitude is not None or given.longitude is not None for given in stated.intersection):
        from pyproj import Proj

        for given in stated.intersection:
            if given.latitude is None or given.longitude is None:
                raise InputError(f"intersection '{given.name}' needs a latitude and a longitude, like the others")
        projection = f"+proj=tmerc +lat_0={first.latitude} +lon_0={first.longitude} +ellps=WGS84 +units=m"
        project = Proj(projection)
        return [project(given.longitude, given.latitude) for given in stated.intersection], projection
    east, north = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}[stated.heading or "east"]
    along = [0.0]
    for given in others:
        if given.spacing is None:
            raise InputError(f"intersection '{given.name}' needs a spacing, or a latitude and a longitude")
        along.append(along[-1] + given.spacing * METRES[stated.units])
    return [(east * metres, north * metres) for metres in along], ""


def _site(
    stated: Description, given: Intersection, name: str, point: tuple[float, float], forward: str, counts: list[Count]
) -> Site:
    main = (forward,) if stated.one_way else (forward, opposite(forward))
    sides = (turned(forward, "R"), turned(forward, "L"))
    legs = sides if given.legs is None else tuple(map(bound_towards, given.legs))
    if not set(legs) <= set(sides):
        raise InputError(f"intersection '{given.name}': legs lists the cross street's legs, not the main road's")
    exits = tuple(bound for bound in BOUNDS if bound in main or bound in legs)
    entries = (*main, *map(opposite, legs))
    roads = {}
    for bound in BOUNDS:
        layers = (stated.cross, given.cross) if bound in sides else (stated.main, given.main)
        values = {
            k: v for layer in (*layers, getattr(given, bound)) for k, v in layer.model_dump(exclude_unset=True).items()
        }
        turns = [turn for turn in TURNS if bound in entries and turned(bound, turn) in exits]
        roads[bound] = _road(Street(**values), turns, stated.units)
    spacing = None if given.spacing is None else given.spacing * METRES[stated.units]
    site = Site(name, given, *point, spacing, roads, exits, {}, {})
    inline = [Count(given.name, key, "", volume * 60 / stated.count_minutes) for key, volume in given.counts.items()]
    for count in [*(count for count in counts if count.place == given.name), *inline]:
        _enter_count(site, count, forward)
    for bound, road in roads.items():
        if road.u_turn and opposite(bound) not in exits:
            raise site.problem(f"{bound} has no road to make a U-turn into")
    return site


def _enter_count(site: Site, count: Count, forward: str) -> None:
    """A count of U-turns allows them."""
    if (movement := movement_named(count.movement)) is None:
        raise site.problem(f"'{count.movement}' is not a movement such as NBL, SBT or EBR")
    bound, turn, road = movement[:2], movement[2:], site.roads.get(movement[:2])
    has_traffic = count.volume > 0 or any(volume for _, volume in count.profile)
    if road and road.turns and turn == "U" and has_traffic:
        road = site.roads[bound] = replace(road, u_turn=True)
    if road and (turn in road.turns or (turn == "U" and road.u_turn)):
        site.counts[movement] = count.volume
        site.varying.pop(movement, None)
        if count.profile:
            site.varying[movement] = count
    elif has_traffic:
        raise site.problem(f"{movement} has a count, but no such movement exists here (the road runs {forward})")


def _road(street: Street, possible: list[str], units: str) -> Road:
    metres, speed = METRES[units], _METRES_PER_SECOND[units]
    allowed = {"L": street.left_turn != "none", "T": True, "R": street.right_turn}
    turns = tuple(turn for turn in possible if allowed[turn])
    left_bay = street.left_bay * metres if "L" in turns and len(turns) > 1 else 0.0
    length = street.length * metres if street.length else _DEFAULT_LENGTH
    return Road(
        lanes=street.lanes,
        speed=street.speed * speed if street.speed else _DEFAULT_SPEED,
        length=length,
        exit=street.exit * metres if street.exit else length,
        turns=turns,
        left_turn=street.left_turn if "L" in turns else "none",
        left_bay=left_bay,
        left_lanes=street.left_lanes if left_bay else 0,
        left_speed=street.left_speed * speed if street.left_speed else None,
        right_bay=street.right_bay * metres if "R" in turns and len(turns) > (2 if left_bay else 1) else 0.0,
        right_on_red=street.right_on_red,
        yellow=street.yellow,
        left_yellow=street.left_yellow,
        red_clearance=street.red_clearance,
        min_green=street.min_green,
        min_left_green=street.min_left_green,
        lags=street.left_sequence == "lag",
        u_turn=street.u_turn and bool(turns),
        pedestrians=street.pedestrians,
        walk=street.walk,
        pedestrian_clearance=street.pedestrian_clearance,
        passage=street.passage,
        recall=street.recall,
    )


def _check_course(corridor: Corridor) -> None:
    bearing = math.radians(90 * BOUNDS.index(corridor.forward))
    for before, site in pairwise(corridor.sites):
        east, north = site.x - before.x, site.y - before.y
        if not MIN_SPACING <= (spacing := math.hypot(east, north)) <= _MAX_SPACING:
            limits = f"{MIN_SPACING:g} to {_MAX_SPACING:g} m"
            raise site.problem(f"it is {spacing:.0f} m from '{before.stated.name}'; the builder takes {limits}")
        if east * math.sin(bearing) + north * math.cos(bearing) <= 0:
            order = "list the intersections in order along the road"
            raise site.problem(f"it does not lie {corridor.forward} of '{before.stated.name}'; {order}")
