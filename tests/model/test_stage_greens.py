"""The compiled stages-to-greens, by which `corridor` judges its plans, gives the greens that `plan_stages` sends."""

import math

import numpy as np
import pytest
from cosim_controllers.corridor.search.stages import catalogue_of
from support import SHARED
from support.junctions import CROSSINGS, junction, left_lanes

import cosim
from cosim.model.signalling.binding import observed_binding
from cosim.model.signalling.rules import rules_of
from cosim.model.signalling.staging import Stager

SHAPES = {
    "shared lanes": lambda folder: junction(folder, flow=0),
    "crossings": lambda folder: junction(folder, flow=0, netconvert=CROSSINGS, options={"step-length": 0.4}),
    "lagging arrows": lambda folder: junction(folder, flow=0, lanes=3, netconvert=["-x", str(left_lanes(folder))]),
    "red-amber": lambda folder: junction(folder, flow=0, legs=3, amber=2),
    "redwood": lambda folder: "redwood",
}
NETS = "ingolstadt7/ingolstadt7.sumocfg", "berlin_doerpfeldstr/all_modes.sumocfg", "bologna_pedestrians/run.sumocfg"
EXTERNAL = [pytest.param(name, marks=pytest.mark.external) for name in NETS]


def random_plan(random, rules):
    """As the search makes them: stages of its catalogue, some with a group more or less."""
    stages = random.choice(catalogue_of(rules), random.integers(1, 7))
    for place in np.flatnonzero(random.random(len(stages)) < 0.2):
        group = random.choice(np.flatnonzero(rules.switched))
        stages[place] = (stages[place] ^ 1 << group) & ~rules.bits(rules.conflicts[group])
    lengths = random.integers(0, 25, len(stages)) * (random.random(len(stages)) < 0.8)
    return stages, np.append(np.cumsum(lengths[1:]), math.inf)


def sent(network, observation, rules, stages, ends):
    """(group, start, end, arrow) of what `plan_stages` gives. A plan does not list its arrows: its schedule does."""
    sequence = [(rules.members(stage), observation.time + end) for stage, end in zip(stages, ends, strict=True)]
    plan = cosim.plan_stages(network, observation, rules.signal, sequence, waits_for_turners=False)
    stager = Stager(observed_binding(rules_of(network, rules.signal), observation, waits_for_turners=False))
    for groups, end in sequence:
        stager.show(groups, stager.schedule.rules.steps(end))
    arrows = {(rules.first + span.group, span.start * network.step): span.arrow for span in stager.finish()}
    greens = [(one.group, one.start, one.end, arrows[one.group, one.start] * network.step) for one in plan.greens]
    return from_now((group - rules.first, *np.subtract(times, observation.time)) for group, *times in greens)


def judged(observation, rules, stages, ends):
    greens, last = rules.greens(rules.binding(observation), stages, ends)
    listed = [(group, one) for group in np.flatnonzero(rules.switched) for one in greens[group, : last[group] + 1]]
    return from_now((group, one["start"], one["end"], one["arrow"]) for group, one in listed)


def from_now(greens):
    rounded = [(int(group), *(round(max(float(time), 0.0), 3) for time in times)) for group, *times in greens]
    return sorted(green for green in rounded if green[2] > 0)


def states(simulation, random):
    """Under the own program, at each moment of which a signal could be taken over, and then under random plans."""
    signals = cosim.SignalRules.all_of(simulation.network)[:4]
    while not simulation.done:
        observation, plans = simulation.observation, {}
        for rules in signals:
            yield observation, rules
            if observation.time > simulation.begin + 100 and random.random() < 0.3:
                stages, ends = random_plan(random, rules)
                sequence = zip(map(rules.members, stages), observation.time + np.minimum(ends, 200), strict=True)
                plan = cosim.plan_stages(simulation.network, observation, rules.signal, sequence, -math.inf, False)
                plans[rules.signal.id] = plan
        simulation.step(cosim.Commands(plans={name: plan for name, plan in plans.items() if plan.greens}))


@pytest.mark.parametrize("name", [*SHAPES, *EXTERNAL])
def test_starts_ends_and_arrows_are_the_same_on_random_plans_and_states(tmp_path, name):
    random = np.random.default_rng(3)
    scenario = SHAPES[name](tmp_path) if name in SHAPES else SHARED / "scenarios" / name
    compared = 0
    with cosim.Simulation(scenario, duration=400, sumo_options=["--scale", "0"]) as simulation:
        for observation, rules in states(simulation, random):
            plan = random_plan(random, rules)
            greens = sent(simulation.network, observation, rules, *plan)
            assert judged(observation, rules, *plan) == greens, (observation.time, rules.signal.id, plan)
            compared += len(greens)
    assert compared > 1000


def test_a_stage_without_an_end_is_refused():
    with cosim.Simulation("four-leg") as simulation:
        (rules,) = cosim.SignalRules.all_of(simulation.network)
        with pytest.raises(cosim.InputError, match="an end for each stage"):
            rules.greens(rules.binding(simulation.observation), catalogue_of(rules), [10.0])
