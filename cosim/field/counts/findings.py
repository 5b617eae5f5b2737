"""What there is to say about count sheets."""

from collections.abc import Sequence
from dataclasses import dataclass, field

_MOST_TOLD = 5  # wrong totals that are named one by one


@dataclass
class Findings:
    notes: list[str] = field(default_factory=list)
    totals: int = 0  # that the sheets state
    wrong_totals: int = 0

    def tally(self, checked: int, wrong: Sequence[str]) -> None:
        """One table's totals, with a line about each that is wrong."""
        self.totals += checked
        self.wrong_totals += len(wrong)
        self.notes += wrong[:_MOST_TOLD]
        if len(wrong) > _MOST_TOLD:
            self.notes.append(f"{len(wrong) - _MOST_TOLD} more totals of that table differ from its counts")
