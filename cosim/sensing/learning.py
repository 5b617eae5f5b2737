"""What the estimator learns as the run goes: flows, turning shares, the connected share, and whom to trust.

It starts from the flows that each signal's own program seems made for, and stays near them where it is told nothing.
"""

import math

import numpy as np

from ..model.arrays import Bools, Floats
from ..model.network import Network
from ..model.observation import Actuations, Light, Reports, Signals
from .briskness import Briskness
from .reception import Reception
from .roads import Roads
from .tracks import ONWARD, Beliefs, Tally

_MEMORY = 900.0  # s in which a count fades by the factor e
_REFRESH = 10.0  # s between updates of the flows
_DESIGN_FLOW = 0.28  # vehicles a second of green and lane that a program is taken to be made for
_OTHER_FLOW = 1 / 300  # vehicles a second on a lane for trams, buses or bicycles
_TURN_SHARES = {"s": 1.0, "t": 0.02}  # of a shared lane's traffic, as weights
_OTHER_TURN = 0.25
_PRIOR_VEHICLES = 1.5  # that a lane's assumed flow counts as
_PRIOR_ONWARD = 3.0  # reporting vehicles that the way straight on counts as
_PRIOR_RANKS = 60.0  # queued vehicles that the stated connected share counts as
_STUCK_ON = 15.0  # s of green for which a loop at the line may stay on
_YIELDING_CHANCE = 0.25  # of a green that counts toward that, where the first in the lane may have to wait
_WAVE = 4.0  # m/s, the slowest at which a start runs back to a loop upstream
_SILENT_VEHICLES = 15.0  # that were expected in a detector's silence, after which it is taken to be dead
_LEAST_SILENCE = 120.0  # s
_UNPROVEN = 0.4  # of that silence, which is enough for a detector that has never had anyone
_UNFELT = 2  # reporting vehicles in a row that a stop-bar loop may miss


class Learning:
    def __init__(self, network: Network, roads: Roads, share: float) -> None:
        self._roads = roads
        self._stated_share = self.share = share
        links, files, approaches = len(network.links), len(roads.files), len(network.approaches)
        self._driven = np.flatnonzero(roads.turns["file"] >= 0)
        self._file = roads.turns["file"][self._driven]
        self._movement = roads.turns["movement"][self._driven]
        self._group = roads.turns["group"][self._driven]
        self._yields = roads.turns["yields"][self._driven]
        self._prior = _assumed_flows(network, roads)[self._driven]
        self._prior_by_file = self._by_file(self._prior)
        onward, ways, counts = _straight_on(network, roads)
        self.beliefs = Beliefs(
            flows=np.zeros(links),
            link_credits=np.zeros(links),
            onward=onward,
            onward_ways=ways,
            onward_counts=counts,
            onward_credits=np.zeros((links, ONWARD)),
            entering=np.zeros(approaches),
            entering_credits=np.full(approaches, 0.5),
            trusted=roads.gates["file"] >= 0,
            on_since=np.full(len(roads.gates), np.inf),
        )
        self.tally = Tally(np.zeros(2, np.int64), *map(np.zeros, (links, approaches, files, 2, files)))
        self.briskness = Briskness()
        self._reception = Reception(network.step)
        self.coverage = np.zeros(len(network.groups))
        self._upstream = np.isin(np.arange(approaches), onward)
        self._counts = np.zeros(len(roads.gates))
        self._green_while_on = np.zeros(len(roads.gates))  # s
        self._has_worked = np.zeros(len(roads.gates), dtype=np.bool_)
        self._quiet = np.zeros(len(roads.gates))  # s since it last had anyone
        self._distrust = np.zeros(len(roads.gates))  # s without trust, less those with it
        self._watched = 0.0  # s, fading as the counts do
        self._since_refresh = 0.0
        self._running = 0.0  # s
        self._expected = self._prior_by_file  # vehicles a second
        self._refresh(0.0)

    @property
    def faulty(self) -> Bools:
        """By detector: whether it was distrusted for most of the time."""
        return np.asarray((self._distrust > 0) & (self._roads.gates["file"] >= 0))

    def note(self, reports: Reports, signals: Signals, step: float) -> None:
        self._note_actuations(reports.actuations)
        self._has_worked[reports.sightings.detector] = True
        self.briskness.note(reports.messages)
        self._reception.note(reports.messages.id)
        on = self.beliefs.on_since < np.inf
        self._quiet += step
        self._running += step
        self._quiet[on] = self._quiet[reports.actuations.detector] = self._quiet[reports.sightings.detector] = 0.0
        self._green_while_on += step * self._chance_to_move(signals)
        self._green_while_on[~on] = self._green_while_on[reports.actuations.detector] = 0.0
        self._since_refresh += step
        if self._since_refresh >= _REFRESH:
            self._refresh(self._since_refresh)
            self._since_refresh = 0.0

    def _chance_to_move(self, signals: Signals) -> Floats:
        """By detector: how much this step counts against a loop that stays on. A lane that yields may stand through a
        green, but that is no excuse for a loop that has never been seen to work."""
        green = signals.light[self._group] == Light.GREEN.value
        files = self._roads.gates["file"]
        partly_green = (self._by_file(green) > 0)[files]
        all_green = (self._by_file(~green) == 0)[files]
        excused = (self._by_file(self._yields) > 0)[files] & self._has_worked
        return np.where(all_green & ~excused, 1.0, _YIELDING_CHANCE * partly_green)

    def _note_actuations(self, actuations: Actuations) -> None:
        self.beliefs.on_since[actuations.detector] = np.where(actuations.on, actuations.time, np.inf)
        np.add.at(self._counts, actuations.detector, actuations.on)
        self._note_return(actuations)

    def _note_return(self, actuations: Actuations) -> None:
        """A loop that switches off has shown that it works."""
        working = actuations.detector[~actuations.on]
        self._has_worked[working] = True
        files = self._roads.gates["file"][working]
        self.beliefs.trusted[working] = files >= 0
        at_line = self._roads.gates["stop_bar"][working]
        self.tally.unfelt[files[at_line]] = 0.0

    def _by_file(self, values: Floats | Bools) -> Floats:
        return np.bincount(self._file, values, len(self._roads.files)).astype(np.float64)

    def _refresh(self, elapsed: float) -> None:
        tally = self.tally
        self._watched += elapsed
        ranked, reporting = tally.ranks
        expected_senders = self._stated_share * self._expected.sum() * self._running
        is_tried = self._reception.has_worked or expected_senders > _SILENT_VEHICLES
        heard_share = self._stated_share * (self._reception.heard if is_tried else 1.0)
        self.share = (reporting + _PRIOR_RANKS * heard_share) / (ranked + _PRIOR_RANKS)
        self.briskness.refresh()
        self._judge_detectors()
        self._distrust += np.where(self.beliefs.trusted, -elapsed, elapsed)
        counted, counting, sensed = self._lane_counts()
        used = counting & (counted > 0)  # a loop that has counted nobody may be dead
        assumed = self._prior_by_file[used].sum() * self._watched
        scale = (counted[used].sum() + _PRIOR_RANKS) / (assumed + _PRIOR_RANKS)  # of the assumed flows
        self._expected = scale * self._prior_by_file
        by_link = self._reported_flows(scale * self._prior)
        by_file = self._by_file(by_link)
        measured = (counted + _PRIOR_VEHICLES) / (self._watched + _PRIOR_VEHICLES / by_file)
        flows = by_link * np.where(counting, measured / by_file, 1.0)[self._file]
        self.beliefs.flows[self._driven] = flows
        self._expect_entering(self._by_file(flows))
        self.coverage = np.ones(len(self.coverage))
        by_radio = self.share if self._reception.has_worked else 0.0
        np.minimum.at(self.coverage, self._group, np.where(sensed, 1.0, by_radio)[self._file])
        fading = math.exp(-elapsed / _MEMORY)
        self._watched *= fading
        for counts in (self._counts, tally.reported, tally.handed, tally.filmed):
            counts *= fading

    def _judge_detectors(self) -> None:
        gates = self._roads.gates
        files = gates["file"]
        stuck_on = self._green_while_on > _STUCK_ON + gates["far"] / _WAVE
        stuck_on &= gates["counts"] | (self._green_while_on > _LEAST_SILENCE)
        quiet = np.where(self._quiet < self._running, self._quiet, self._quiet / _UNPROVEN)
        silent = (quiet > _LEAST_SILENCE) & (quiet * self._expected[files] > _SILENT_VEHICLES)
        deaf = (gates["stop_bar"] | gates["camera"]) & (self.tally.unfelt[files] >= _UNFELT)
        self.beliefs.trusted[gates["camera"] & (files >= 0)] = True
        self.beliefs.trusted[stuck_on | silent | deaf] = False

    def _lane_counts(self) -> tuple[Floats, Bools, Bools]:
        """By file: the vehicles counted at its line, whether they are being counted, and whether they are sensed."""
        gates = self._roads.gates
        counted = self.tally.filmed.copy()
        counting, sensed = np.zeros((2, len(counted)), dtype=np.bool_)
        at_line = self.beliefs.trusted & gates["stop_bar"] & gates["counts"]
        counted[gates["file"][at_line]] = self._counts[at_line]
        counting[gates["file"][at_line | (self.beliefs.trusted & gates["camera"])]] = True
        own = self._roads.files["gates"]
        proven = self.beliefs.trusted & self._has_worked
        sensed |= np.append(proven, False)[own].any(axis=1)
        return counted, counting, sensed

    def _reported_flows(self, prior: Floats) -> Floats:
        """By link: the mean of a gamma posterior for each movement, shared among its lanes as the prior is."""
        by_movement = np.bincount(self._movement, prior, len(self.beliefs.flows))[self._movement]
        reported = self.tally.reported[self._movement]
        flows = (reported + _PRIOR_VEHICLES) / (self.share * self._watched + _PRIOR_VEHICLES / by_movement)
        return np.asarray(flows * prior / by_movement)

    def _expect_entering(self, by_file: Floats) -> None:
        """An approach that a signal feeds is taken to get nothing else until the counts say so."""
        entering = self.beliefs.entering
        unseen = (1 - self.share) * np.bincount(self._roads.files["approach"], by_file, len(entering))
        surplus = unseen * self._watched - self.tally.handed
        beyond_chance = surplus - np.sqrt(unseen * self._watched / max(self.share, 0.25))
        joining = np.maximum(beyond_chance, 0.0) / (self._watched + _LEAST_SILENCE)
        entering[:] = np.where(self._upstream, joining, unseen)


def _assumed_flows(network: Network, roads: Roads) -> Floats:
    """By link, from its share of its program's green."""
    weights = np.array([_TURN_SHARES.get(link.direction, _OTHER_TURN) for link in network.links])
    files = roads.turns["file"]
    flows = np.zeros(len(weights))
    for number in np.flatnonzero(files >= 0).tolist():
        link = network.links[number]
        stages = network.signals[link.signal].stages
        green = sum(stage.duration for stage in stages if link.group in stage.groups)
        share = green / sum(stage.duration for stage in stages) if green else _OTHER_TURN
        in_lane = weights[number] / max(weights[files == files[number]].sum(), 1.0)
        flows[number] = share * _DESIGN_FLOW * in_lane if roads.files[files[number]]["cars"] else _OTHER_FLOW
    return flows


def _straight_on(network: Network, roads: Roads) -> tuple[np.ndarray, Floats, Floats]:
    """Where each movement leads if nobody turns off: the columns `onward`, `onward_ways` and `onward_counts`."""
    ahead: dict[str, tuple[float, int]] = {}  # by edge: m from its start to a stop line, and that approach
    for file in roads.files:
        for piece in roads.pieces[slice(*file["pieces"])]:
            edge = network.lanes[piece["lane"]].edge
            found = float(piece["far"]), int(file["approach"])
            ahead[edge] = min(ahead.get(edge, found), found)
    onward = np.full((len(network.links), ONWARD), -1)
    ways, counts = np.zeros((2, len(network.links), ONWARD))
    counts[:, 0] = _PRIOR_ONWARD
    for number, link in enumerate(network.links):
        edge = network.lanes[link.to_lane].edge
        if link.approach >= 0 and edge in ahead:
            ways[number, 1] = link.length + ahead[edge][0]
            onward[number, 1] = ahead[edge][1]
            counts[number, :2] = 0.0, _PRIOR_ONWARD
    return onward, ways, counts
