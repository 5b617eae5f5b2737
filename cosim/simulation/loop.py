"""One step of the loop: observe, sense, decide, guard, send, simulate, record."""

import time as clock
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from ..analysis.priority_log import PriorityLog
from ..analysis.recorder import Recorder
from ..analysis.series import Series
from ..bridge.actuator import Actuator
from ..bridge.demand import DemandWatch
from ..bridge.responders import ResponderReader
from ..bridge.route_draws import keep_routes
from ..bridge.session import Sumo
from ..bridge.signals import SignalReader
from ..bridge.transit import TransitReader
from ..bridge.unseen_programs import UnseenPrograms
from ..bridge.vehicles import VehicleReader
from ..bridge.wiring import WiringReader
from ..guard.guard import Guard
from ..guard.monitoring import Refusal
from ..model.commands import Commands, SignalPlan
from ..model.controller import Controller
from ..model.errors import RunError
from ..model.fleet import runs_on_battery
from ..model.observation import Observation
from ..model.orders import Orders
from ..model.pair import combined
from ..model.priority import PriorityEvent
from ..model.snapshot import Snapshot
from ..model.trips import Itinerary, Uninserted
from ..response.responses import Responses
from ..scenario.setup import Setup
from .viewing import Viewing

_NO_ORDERS = Orders({}, {}, {}, frozenset())


@dataclass
class Tally:
    """What the loop counts."""

    plans: int = 0
    steps_controlled: int = 0  # in which any order reached SUMO
    red_crossings: int = 0
    red_crossings_controlled: int = 0
    guard: Counter[str] = field(default_factory=Counter)
    fallbacks: Counter[str] = field(default_factory=Counter)
    decision_time_ms: Series = field(default_factory=Series)
    metrics: dict[str, Series] = field(default_factory=lambda: defaultdict(Series))


class Loop:
    def __init__(self, sumo: Sumo, setup: Setup, recorder: Recorder | None, viewing: Viewing) -> None:
        network = setup.network
        self.viewing = viewing
        self._sumo, self._recorder = sumo, recorder
        self.begin = self.time = float(sumo.api.simulation.getTime())
        self._vehicles = VehicleReader(sumo, network, setup.fleet, setup.settings.signals, poses=bool(recorder))
        self._demand = DemandWatch(sumo, network, self.begin) if recorder else None
        self.itineraries: Mapping[str, Itinerary] = self._demand.itineraries if self._demand else {}
        self._drawn_routes = setup.drawn_routes
        self.uninserted: Mapping[str, Uninserted] = {}
        self._signals = SignalReader(sumo, network, setup.programs, self.begin)
        self._network, self._own_programs = network, setup.own_programs
        self._actuator = Actuator(sumo, network, setup.own_programs, setup.types.not_krauss)
        own_ids = {signal: program.ids for signal, program in setup.own_programs.items()}
        wiring = WiringReader(sumo, setup.config.net, own_ids)
        self._responses = Responses(network, setup.fleet)
        self._guard = Guard(network, wiring.wiring, self._responses)
        self.transit = TransitReader(sumo, setup.usual_riders)
        self._priority = PriorityLog(network)
        self._unseen = UnseenPrograms(sumo, setup.programs)
        self._responders = None
        if setup.settings.preemption:
            self._responders = ResponderReader(sumo, network, setup.settings.preemption_notice)
            self._guard.allow_preemption(setup.settings, self._unseen.of)
        self._check_programs(setup.config.reprogrammed, wiring)
        self.tally = Tally(guard=self._guard.counts)
        self._read_vehicles()
        self._first_states = dict(self._signals.read_states(self.time))
        self._observation: Observation | None = None
        self._report: Observation | None = None
        self._observed_at = 0.0  # s, on the performance counter
        if recorder:
            recorder.name_vehicles(self._vehicles.ids)

    @property
    def observation(self) -> Observation:
        """The controller's view."""
        return self.viewing.of(self._reported)

    @property
    def _reported(self) -> Observation:
        """The truth, but for the errors of the CAVs' speedometers."""
        if self._report is None:
            self._report = self._responses.reported(self._truth)
        return self._report

    @property
    def _truth(self) -> Observation:
        """Put together when it is first asked for in a step."""
        if self._observation is None:
            vehicles = self._vehicles.vehicles()
            signals = self._signals.observe(self.time, vehicles, self._guard.forecasts(), self._guard.preempted)
            transit = self.transit.observe(self.time, vehicles)
            self._observation = Observation(self.time, vehicles, signals, network=self._network, transit=transit)
            self._observed_at = clock.perf_counter()
        return self._observation

    @property
    def refusals(self) -> list[Refusal]:
        return self._guard.refusals

    @property
    def priority_events(self) -> list[PriorityEvent]:
        return sorted([*self._priority.events, *self._guard.preemption_events], key=lambda event: event.time)

    def start_sensing(self) -> None:
        """For a caller who may not look at once, and should then find the street already watched."""
        if not self.viewing.perfect:
            self.viewing.of(self._reported)

    def expects_traffic(self) -> bool:
        return bool(self._sumo.api.simulation.getMinExpectedNumber())

    def check_clock(self) -> None:
        if (time := self._sumo.api.simulation.getTime()) != self.time:
            raise RunError(
                f"SUMO is at {time:g} s and cosim at {self.time:g} s: step with Simulation.step, not through TraCI"
            )

    def step(self, controller: Controller | None, own: Commands | None) -> None:
        """Carry out the controller's commands, overruled by the caller's own."""
        commands = own
        if controller is not None:
            decided = self._decide(controller)
            commands = decided if own is None else combined(decided, own)
        if commands is not None:
            self._count(commands)
            self._note_cycles(commands)
            self._priority.note(self.time, commands.priority)
        if self.viewing.started:
            commands = self.viewing.deliver(commands or Commands(), self._reported)
        responders = self._responders.under_way(self.time, self._vehicles.vehicles) if self._responders else []
        if commands is None and (self._responses.smooths or responders or self._guard.preempts):
            commands = Commands()
        if commands is None and self._guard.idle:
            self._advance(_NO_ORDERS)
        elif commands is None and self._observation is None and not self._guard.escorts:
            vehicles = self._vehicles
            glance = self._signals.glance(self.time, vehicles.presence(), vehicles.vehicles, self._guard.signals_run)
            self._advance(self._guard.carry_on(glance))
        else:
            self._advance(self._guard.review(self._truth, commands or Commands(), responders))

    def note_uninserted(self) -> None:
        """Keep what only the running SUMO knows about the vehicles that have not got onto the road by now."""
        if self._demand:
            self.uninserted = self._demand.uninserted(self.time)

    def hand_back(self) -> None:
        """Step on until every signal runs its own program again and every vehicle drives itself."""
        while not (self._guard.idle and self._actuator.resuming.is_done):
            self._advance(self._guard.wind_down(self._truth))
        self._actuator.send(_NO_ORDERS, self._vehicles.arrived)

    def vehicle_classes(self) -> dict[str, str]:
        """The class of each vehicle type."""
        types = self._sumo.api.vehicletype
        return {name: types.getVehicleClass(name) for name in types.getIDList()}

    def electric_types(self) -> set[str]:
        types = self._sumo.api.vehicletype
        return {name for name in types.getIDList() if runs_on_battery(types.getEmissionClass(name))}

    def _check_programs(self, reprogrammed: Collection[str], wiring: WiringReader) -> None:
        """The programs that a baseline has made pass the conflict monitor too, before SUMO shows any of them."""
        for number, signal in enumerate(self._network.signals):
            if signal.id not in reprogrammed:
                continue
            if not self._guard.admits(number, wiring.running_program(signal.id), self.time):
                own = self._actuator.resuming.switch(signal.id)
                self._signals.follow(number, own, self.time)
                self._unseen.replace(signal.id, self._own_programs[signal.id])

    def _decide(self, controller: Controller) -> Commands:
        """If the controller raises, the vehicles and signals are handed back safely before its error goes on."""
        reported = self._reported
        try:
            commands = self.viewing.ask(controller, reported)
            if not isinstance(commands, Commands):
                name, returned = type(controller).__name__, type(commands).__name__
                raise TypeError(f"{name}.step must return cosim.Commands, not {returned}")
        except Exception:
            self.hand_back()
            raise
        return commands

    def _count(self, commands: Commands) -> None:
        tally = self.tally
        if self._observation is not None:
            tally.decision_time_ms.extend([1e3 * (clock.perf_counter() - self._observed_at)])
        tally.plans += len(commands.plans)
        tally.fallbacks.update({str(cause): int(count) for cause, count in commands.fallbacks.items() if count})
        for name, values in commands.metrics.items():
            try:
                tally.metrics[name].extend(values)
            except (TypeError, ValueError):
                raise TypeError(f"Commands.metrics['{name}'] must be a number or a list of numbers") from None

    def _note_cycles(self, commands: Commands) -> None:
        for number, signal in enumerate(self._network.signals if commands.plans else ()):
            if signal.groups and isinstance(plan := commands.plans.get(signal.id), SignalPlan):
                self._signals.note_cycle(number, plan.cycle)

    def _advance(self, orders: Orders) -> None:
        self._actuator.send(orders, self._vehicles.arrived)
        for number in orders.resumed:
            self._signals.follow(number, self._own_programs[self._network.signals[number].id], self.time)
        for number in orders.rejoined:
            self._signals.follow(number, self._unseen.show(self._network.signals[number].id), self.time)
        if orders.states or orders.commanded or orders.lanes:
            self.tally.steps_controlled += 1
        self._sumo.api.simulationStep()
        label, self.time = self.time, float(self._sumo.api.simulation.getTime())
        changes = self._first_states | dict(self._signals.read_states(label))
        self._first_states = {}
        self._observation = self._report = None
        if self._drawn_routes:
            keep_routes(self._sumo, self._drawn_routes)
        if self._demand:
            self._demand.after_step(self.time)
        self._read_vehicles()
        if self._responders:
            self._responders.advance(self._vehicles.arrived)
        if self._recorder:
            snapshot = self._vehicles.snapshot()
            self.transit.note_rides(self.time, snapshot.vehicles)
            self._count_red_crossings(snapshot, orders)
            self._recorder.record(label, snapshot, orders.commanded, changes)

    def _read_vehicles(self) -> None:
        self._vehicles.advance(self.time)
        self.transit.advance(self.time, self._vehicles.entered, self._vehicles.arrived)

    def _count_red_crossings(self, snapshot: Snapshot, orders: Orders) -> None:
        for row in (snapshot.crossed >= 0).nonzero()[0].tolist():
            if self._signals.shows_red(int(snapshot.crossed[row])):
                self.tally.red_crossings += 1
                if snapshot.vehicles.id[row] in orders.commanded:
                    self.tally.red_crossings_controlled += 1
