"""A comparison's method as a paragraph for a paper, with its references."""

from collections.abc import Iterator
from typing import NamedTuple

from ..analysis.comparison import Comparison, complete_runs, first_runs
from .decision import on_rules, on_sensing
from .designs import design_name
from .fleets import on_fleets
from .notices import on_pairing
from .wording import SSAM_MISSES, counted, in_words, percent


class Source(NamedTuple):
    cited: str
    title: str


_PART_B, _PART_C = "Transportation Research Part B", "Transportation Research Part C"
_SUMO = Source(
    "Alvarez Lopez et al. 2018",
    "Microscopic traffic simulation using SUMO. IEEE Intelligent Transportation Systems Conference",
)
_SSAM = Source("Gettman et al. 2008", "Surrogate Safety Assessment Model and validation: final report. FHWA-HRT-08-051")
_METHODS = {
    "max-pressure": Source("Varaiya 2013", f"Max pressure control of a network of signalized intersections. {_PART_C}"),
    "cop": Source("Sen and Head 1997", "Controlled optimization of phases at an intersection. Transportation Science"),
    "sh": Source(
        "Ma et al. 2017",
        "Parsimonious shooting heuristic for trajectory design of connected automated traffic part II: Computational "
        f"issues and optimization. {_PART_B}",
    ),
    "dp-sh": Source(
        "Guo et al. 2019",
        "Joint optimization of vehicle trajectories and intersection controllers with connected automated vehicles: "
        f"Combined dynamic programming and shooting heuristic approach. {_PART_C}",
    ),
    "lagrangian": Source(
        "Tajalli and Hajbabaie 2022",
        "Traffic signal timing and trajectory optimization in a mixed autonomy traffic stream. IEEE Transactions on "
        "Intelligent Transportation Systems",
    ),
    "arterial-dp": Source(
        "Wang et al. 2022",
        "Connected automated vehicle trajectory optimization along signalized arterial: A decentralized approach under "
        f"mixed traffic environment. {_PART_C}",
    ),
    "eco": Source(
        "Lei, Cheng and Yang",
        "An optimization-free approximation framework for connected and automated vehicles eco-trajectory planning "
        "under limited computing capacity",
    ),
}


_WHAT = {
    "none": "the scenario's own signal programs",
    "actuated": "SUMO's gap-based actuated control on the scenario's phases",
    "delay-based": "SUMO's delay-based actuated control on the scenario's phases",
    "retimed": "a fixed-time plan optimised for the demand",
    "coordinated": "an actuated-coordinated plan optimised for the demand",
    "tsp": "an optimised actuated-coordinated plan with green extension and early green for buses",
    "glosa": "SUMO's green light optimal speed advisory",
    "max-pressure": "max-pressure signal control",
    "cop": "adaptive signal control by dynamic programming",
    "sh": "trajectory planning by the shooting heuristic",
    "dp-sh": "joint signal and trajectory control by dynamic programming and shooting",
    "lagrangian": "joint signal and trajectory control by Lagrangian relaxation",
    "arterial-dp": "speed and lane planning along the arterial by dynamic programming",
    "eco": "eco-trajectory planning from a precomputed library",
    "corridor": "cosim's joint predictive control of all signals and automated vehicles",
}


def methods_paragraph(comparison: Comparison) -> Iterator[str]:
    """The paragraph, and then a line for each reference. It tells of the finished runs alone."""
    runs = complete_runs(comparison)
    if runs.empty:
        return
    infos = [comparison.run(name).info for name in runs["run"]]
    versions, controllers = infos[0]["versions"], list(runs["controller"].unique())
    lengths = in_words((f"{info['end'] - info['begin']:,g}" for info in infos), "or")
    warmups = in_words((f"{info['settings']['warmup']:,g}" for info in infos), "or")
    steps = in_words((f"{info['step']:g}" for info in infos), "or")
    baselines = in_words(name for name in comparison.info["baselines"] if name in controllers)
    warm_up = "" if warmups == "0" else f", and trips due in its first {warmups} s were left out as a warm-up"
    fleet = "All vehicles had human drivers"
    if runs["cav"].any():
        fleet = (
            f"Connected automated vehicles (CAVs) made up {in_words(map(percent, runs['cav']), 'or')} of the traffic"
        )
    has_rivals = len(controllers) > 1
    sentences = [
        f"We simulated {in_words(runs['scenario'])} in Eclipse SUMO {versions['eclipse-sumo']} ({_SUMO.cited}), "
        f"controlled by cosim {versions['sumo-cosim']}.",
        _on_controllers(controllers),
        _on_designs(comparison),
        f"{fleet}, and each case was run with {counted(runs['seed'].nunique(), 'random seed')}.",
        f"A run lasted {lengths} s in steps of {steps} s{warm_up}.",
        on_fleets(comparison),
        on_pairing(comparison) if has_rivals else "",
        on_rules(comparison),
        on_sensing(comparison),
        "Delay is the time from a vehicle's intended departure less its free-flow time, and includes unfinished trips. "
        "Fuel, electricity and exhaust are by SUMO's emission models.",
        f"Each controller is compared with the best baseline for each measure, from {baselines}." if has_rivals else "",
        "Differences are paired by seed, with Student's 95% confidence intervals and no correction for the number of "
        "measures.",
    ]
    sources = [_SUMO, *(source for name in controllers for source in _sources(name))]
    if "conflicts_total" in runs:
        sentences.insert(-2, f"Conflicts follow SSAM ({_SSAM.cited}), with a time to collision of at most 1.5 s.")
        sources.append(_SSAM)
    if "ttc_pairs" in runs:
        sentences.insert(-2, f"{SSAM_MISSES} So we also counted the pairs whose gap over closing speed fell that low.")
    yield " ".join(filter(None, sentences))
    yield from (f"{source.cited}. {source.title}." for source in sorted(set(sources)))


def _sources(controller: str) -> list[Source]:
    """A label is a name or a pair of names, which settings or a number may follow."""
    names = controller.partition(" ")[0].split("+")
    return [_METHODS[name] for name in names if name in _METHODS]


def _on_controllers(controllers: list[str]) -> str:
    described = [_described(name) for name in controllers]
    if len(described) == 1:
        return f"The traffic ran under {described[0]}."
    return f"We compared these kinds of control: {'; '.join(described[:-1])}; and {described[-1]}."


def _described(controller: str) -> str:
    """What it is, and then its label and its source."""
    names = controller.partition(" ")[0].split("+")
    what = " with ".join(_WHAT.get(name, "a controller supplied by the authors") for name in names)
    cited = "; ".join(source.cited for source in _sources(controller))
    return f"{what} ({controller}, after {cited})" if cited else f"{what} ({controller})"


def _on_designs(comparison: Comparison) -> str:
    if not (designs := comparison.info.get("designs")):
        return ""
    names = in_words(design_name(design, base) for design, base in designs.items())
    text = f"Each design ({names}) was compared with its base under the same control."
    if not all("arrivals_of" in run.info for scenario, run in first_runs(comparison).items() if scenario in designs):
        return text
    return f"{text} It kept the base's arrivals, less those of volumes that fell, and had further ones where they rose."
