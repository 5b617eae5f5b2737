"""All that is coming to the signals in one decision. Each signal's plan changes it for the others."""

from typing import NamedTuple

import numpy as np

from cosim import Floats, Ints, Records, kernel

from ..estimate.survey import Scene
from ..layout import Layout, Site
from .arrivals import ARRIVAL
from .expected import add_packets, inflows, typical_arrivals
from .motion import NEIGHBOURS, Street, describe_walkers
from .passages import follow_on, passages_of

_PACKET_SPAN = 10  # s, the mean below which a movement's packets of less than a vehicle do not follow one another


class Departures(NamedTuple):
    """What the signals' plans lead to, by movement and by second from now. It is kept from one decision to the next."""

    passing: Floats  # when a vehicle that is due then passes
    leaving: Floats  # the unrouted vehicles that pass then


class Outlook:
    """`crossings` has the time at which each of the `passages` is expected to be made."""

    def __init__(self, layout: Layout, scene: Scene, departures: Departures, guiding: bool) -> None:
        measured = scene.measured
        self._scene = scene
        self._departures = departures
        lead_kept = measured.cav_share**NEIGHBOURS
        self.street = Street(layout.movements, measured.guidable, measured.saturation, guiding, lead_kept)
        self.typical = typical_arrivals(measured.expected.drivers, self.street)
        self.passages, self.crossings = passages_of(layout, scene, self.street, departures.passing)
        movements = self.passages["route"]["movement"]
        self._order = np.argsort(movements, kind="stable")
        self._bounds = movements[self._order].searchsorted(np.arange(len(layout.movements) + 1)).tolist()

    def arrivals(self, site: Site) -> Records:
        """Those who come to this signal within the horizon, in no order."""
        first, beyond, rows = site.movements.start, site.movements.stop, site.rules.rows
        known = self._order[self._bounds[first] : self._bounds[beyond]]
        flows = inflows(site, self._scene.measured.expected, self._departures.leaving)
        room = len(known) + int(flows.sum()) + len(flows) * (2 + flows.shape[1] // _PACKET_SPAN)
        found = np.zeros(room, dtype=ARRIVAL)
        count = _add_known(found, known, self.passages, self._departures.passing, self.crossings)
        walkers = self._scene.walkers[rows], self._scene.walkers_waited[rows]
        return found[: _add_unknown(found, count, self.typical[first:beyond], self.street.movements, flows, *walkers)]

    def note(self, site: Site, arrivals: Records, passings: Records) -> None:
        """Take in what a signal's plan leads to."""
        self._departures.leaving[site.movements.start : site.movements.stop] = 0.0
        _note_departures(arrivals, passings, self.crossings, self._departures.leaving)


@kernel
def _add_known(found: Records, known: Ints, passages: Records, passing: Floats, crossings: Floats) -> int:
    count = 0
    for place in known:
        follow_on(passages, place, passing, crossings)
        if passages[place]["due"] < passing.shape[1]:
            found[count] = passages[place]
            count += 1
    return count


@kernel
def _add_unknown(
    found: Records, count: int, typical: Records, movements: Records, flows: Floats, walkers: Ints, waited: Floats
) -> int:
    for own in range(len(typical)):
        number, group = typical[own]["route"]["movement"], typical[own]["route"]["group"]
        if not movements[number]["walked"]:
            count = add_packets(found, count, flows[own], typical[own])
        elif walkers[group] and count < len(found):
            describe_walkers(found[count], number, movements[number], walkers[group], waited[group])
            count += 1
    return count


@kernel
def _note_departures(arrivals: Records, passings: Records, crossings: Floats, leaving: Floats) -> None:
    for place in range(len(arrivals)):
        route, time = arrivals[place]["route"], passings[place]["likely"]
        if route["passage"] >= 0:
            crossings[route["passage"]] = time
        if time < leaving.shape[1]:
            leaving[route["movement"], int(time)] += arrivals[place]["unrouted"]
