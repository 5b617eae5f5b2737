"""Which pedestrian times the signals of a comparison kept."""

from ..analysis.comparison import Comparison, complete_runs
from ..files.notes import listed
from ..model.network import Group, Network
from .wording import counted


def on_pedestrian_times(comparison: Comparison) -> str:
    """Only a crossing that the scenario's own program serves has times for a controller to keep."""
    served: set[tuple[str, str, str]] = set()  # by scenario, signal and name
    unserved: set[tuple[str, str, str]] = set()
    complete = complete_runs(comparison)
    for scenario, run in complete.drop_duplicates("scenario")[["scenario", "run"]].values:
        network = comparison.run(run).network
        for group in network.groups:
            if any(network.is_crossing(network.links[link]) for link in group.links):
                kind = served if _gets_walk(network, group) else unserved
                kind.add((scenario, network.signals[group.signal].id, group.name))
    sentences = []
    if served:
        sentences.append(f"They kept a walk and a pedestrian clearance at {counted(len(served), 'crossing')}.")
    else:
        sentences.append("They kept no pedestrian times, since the scenario's own signals show no walk.")
    if unserved:
        signals = listed(sorted({signal for _, signal, _ in unserved}))
        crossings = counted(len(unserved), "crossing")
        sentences.append(f"The stated walk of {crossings} is never called and was given no time, at signal {signals}.")
    return " ".join(sentences)


def _gets_walk(network: Network, crossing: Group) -> bool:
    place = network.links[crossing.links[0]].index
    return network.signals[crossing.signal].protected[place] != "r"
