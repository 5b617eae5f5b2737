"""What the estimator learns as the run goes: flows, turning shares and the connected share.

It starts from the flows that each signal's own program seems made for, and stays near them where it is told nothing.
"""

import numpy as np

from ..model.arrays import Bools, Floats, Ints
from ..model.fading import FadingCounts
from ..model.network import Network
from ..model.observation import Reports
from .acceleration import MaxAcceleration
from .health import SILENT_VEHICLES, Health
from .reception import Reception
from .roads import Roads
from .routes import first_demand

_MEMORY = 900.0  # s in which a count fades by the factor e
_REFRESH = 10.0  # s between updates of the flows
_DESIGN_FLOW = 0.28  # vehicles a second of green and lane that a program is taken to be made for
_OTHER_FLOW = 1 / 300  # vehicles a second on a lane for trams, buses or bicycles
_TURN_SHARES = {"s": 1.0, "t": 0.02}  # of a shared lane's traffic, as weights
_OTHER_TURN = 0.25
_PRIOR_VEHICLES = 1.5  # that a lane's assumed flow counts as
_PRIOR_TOTAL = 60.0  # vehicles that the stated connected share counts as, and the assumed flow of the whole net
_PRIOR_TIME = 120.0  # s for which nobody is taken to have joined between two signals before the run
_LEAST_SHARE = 0.25  # connected, that the scatter of a flow is reckoned by, lest it hide all who join

_QUEUED = np.dtype([("vehicles", np.float64), ("reporting", np.float64)])


class Learning:
    """The kernels count into `reported`, `handed`, `filmed` and `queued`, and read `demand`."""

    def __init__(self, network: Network, roads: Roads, share: float) -> None:
        self._network = network
        self._roads = roads
        self._stated_share = self.share = share
        self._driven = np.flatnonzero(roads.links["approach"] >= 0)
        self._lane = network.link_from_lane[self._driven]
        self._movement = network.link_movement[self._driven]
        self._prior = _assumed_flows(network, self._driven)
        self._prior_by_lane = self._expected = self._by_lane(self._prior)  # vehicles a second
        self.demand = first_demand(network)
        self._is_fed = np.isin(np.arange(len(network.approaches)), self.demand.onward["approach"])
        self.health = Health(network, roads)
        self.max_acceleration = MaxAcceleration()
        self._reception = Reception(network.step)
        self.reported = FadingCounts(len(network.movements), _MEMORY)  # vehicles that reported on their way
        self.handed = FadingCounts(len(network.approaches), _MEMORY)  # estimated ones that a signal sent
        self.filmed = FadingCounts(len(network.lanes), _MEMORY)  # those that a camera saw leave
        self._actuated = FadingCounts(len(network.detectors), _MEMORY)
        self.queued: np.void = np.zeros(1, dtype=_QUEUED)[0]  # those that reporting vehicles found ahead in a queue
        self._since_refresh = self._running = 0.0  # s
        self._refresh()

    def note(self, reports: Reports, light: Ints) -> None:
        """Call it in every step."""
        for counts in (self.reported, self.handed, self.filmed, self._actuated):
            counts.pass_time(self._network.step)
        np.add.at(self._actuated.counts, reports.actuations.detector, reports.actuations.on)
        self.health.note(reports, light)
        self.max_acceleration.note(reports.messages)
        self._reception.note(reports.messages.id)
        self._running += self._network.step
        self._since_refresh += self._network.step
        if self._since_refresh >= _REFRESH:
            self._refresh()
            self._since_refresh = 0.0

    def _refresh(self) -> None:
        self.share = self._connected_share()
        self.max_acceleration.refresh()
        self.health.judge(self._expected, self._running, self._since_refresh)
        counted, is_counted = self._lane_counts()
        watched = self._actuated.watched
        used = is_counted & (counted > 0)  # a loop that has counted nobody may be dead
        scale = (counted[used].sum() + _PRIOR_TOTAL) / (self._prior_by_lane[used].sum() * watched + _PRIOR_TOTAL)
        self._expected = scale * self._prior_by_lane
        flows = self._reported_flows(scale * self._prior)
        of_lane = self._by_lane(flows)[self._lane]
        measured = (counted[self._lane] + _PRIOR_VEHICLES) / (watched + _PRIOR_VEHICLES / of_lane)
        flows *= np.where(is_counted[self._lane], measured / of_lane, 1.0)
        self.demand.links["flow"][self._driven] = flows
        self.demand.entering["flow"] = self._entering_flows(flows)
        self.coverage = self._coverage()

    def _by_lane(self, by_link: Floats) -> Floats:
        return np.bincount(self._lane, by_link, len(self._network.lanes)).astype(np.float64)

    def _connected_share(self) -> float:
        expected_senders = self._stated_share * self._expected.sum() * self._running
        is_tried = self._reception.has_worked or expected_senders > SILENT_VEHICLES
        heard_share = self._stated_share * (self._reception.heard if is_tried else 1.0)
        return float((self.queued["reporting"] + _PRIOR_TOTAL * heard_share) / (self.queued["vehicles"] + _PRIOR_TOTAL))

    def _lane_counts(self) -> tuple[Floats, Bools]:
        """By stop lane: the vehicles counted at its line, and whether they are being counted."""
        detectors, trusted = self._roads.detectors, self.health.status["trusted"]
        at_line = trusted & detectors["stop_bar"] & detectors["counts"]
        counted = self.filmed.counts.copy()
        counted[detectors["stop_lane"][at_line]] = self._actuated.counts[at_line]
        is_counted = np.zeros(len(counted), dtype=np.bool_)
        is_counted[detectors["stop_lane"][at_line | (trusted & detectors["camera"])]] = True
        return counted, is_counted

    def _reported_flows(self, prior: Floats) -> Floats:
        """By link: the mean of a gamma posterior for each movement, shared among its lanes as the prior is."""
        of_movement = np.bincount(self._movement, prior)[self._movement]
        reported = self.reported.counts[self._movement]
        flows = (reported + _PRIOR_VEHICLES) / (self.share * self.reported.watched + _PRIOR_VEHICLES / of_movement)
        return np.asarray(flows * prior / of_movement)

    def _entering_flows(self, by_link: Floats) -> Floats:
        """By approach. One that a signal feeds is taken to get nothing else until the counts say so."""
        watched = self.handed.watched
        unseen = (1 - self.share) * np.bincount(self._network.link_approach[self._driven], by_link, len(self._is_fed))
        surplus = unseen * watched - self.handed.counts
        beyond_chance = surplus - np.sqrt(unseen * watched / max(self.share, _LEAST_SHARE))
        return np.where(self._is_fed, np.maximum(beyond_chance, 0.0) / (watched + _PRIOR_TIME), unseen)

    def _coverage(self) -> Floats:
        """By group: the share of its traffic that is sensed, in its worst lane."""
        is_proven = np.append(self.health.status["trusted"] & self.health.has_worked, False)
        is_detected = is_proven[self._roads.stop_lanes["detectors"][self._lane]].any(axis=1)
        by_radio = self.share if self._reception.has_worked else 0.0
        coverage = np.ones(len(self._network.groups))
        np.minimum.at(coverage, self._network.link_group[self._driven], np.where(is_detected, 1.0, by_radio))
        return coverage


def _assumed_flows(network: Network, driven: Ints) -> Floats:
    """For those links, from their shares of their programs' green."""
    links = [network.links[number] for number in driven]
    weights = [_TURN_SHARES.get(link.direction, _OTHER_TURN) for link in links]
    lane_weights = np.bincount(network.link_from_lane[driven], weights)
    flows = []
    for link, weight in zip(links, weights, strict=True):
        stages = network.signals[link.signal].stages
        green = sum(stage.duration for stage in stages if link.group in stage.groups)
        share = green / sum(stage.duration for stage in stages) if green else _OTHER_TURN
        in_lane = weight / max(lane_weights[link.from_lane], 1.0)
        flows.append(share * _DESIGN_FLOW * in_lane if network.lanes[link.from_lane].cars else _OTHER_FLOW)
    return np.array(flows)
