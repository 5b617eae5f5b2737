"""Where a plan has no room for the stated pedestrian times, because the scenario never shows those walks."""

from collections.abc import Iterator, Mapping

from ..derive.programs import GREEN, Program
from ..derive.timing import timing_of
from ..files.notes import listed
from ..scenario.streets.walks import untimed_walks

_MOST_NAMED = 100  # phases in one line: those of a long corridor


def short_green_notes(own: Mapping[str, Program], retimed: Mapping[str, Program]) -> Iterator[str]:
    """One note for all signals, if there is such a phase."""
    short = []
    for signal, program in retimed.items():
        for walk in untimed_walks(own[signal].parameters):
            green = max(timing_of(program).lengths(walk.link, GREEN), default=walk.seconds)
            if green < walk.seconds:
                short.append(f"phase {walk.phase} of signal {signal} ({green:g} s for {walk.seconds:g} s)")
    if short:
        yield (
            "the retimed plan keeps no time for walks that the scenario never shows, as where nobody is counted. "
            f"These greens are shorter than their stated walk and clearance: {listed(short, _MOST_NAMED)}"
        )
