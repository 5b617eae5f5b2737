"""What the order of a sheet's times says: that they have gone on into the afternoon, or past midnight."""

from collections.abc import Sequence

from .clock import DAY, HOUR, NOON, When, clock

_DAWN = 6 * HOUR  # a count by day starts no earlier, and its afternoon block no later on a twelve-hour clock


def running_on(times: Sequence[When]) -> tuple[list[int], str]:
    """The minutes after the first midnight of one place's times, as they follow each other on the sheet, and what
    there is to say of that reading. Times that go back more than once are in no order, and stay as written."""
    starts: list[int] = []
    for when in times:
        is_afternoon = bool(starts) and not when.has_half and _follows_noon(starts[-1], when.start)
        starts.append(when.start + NOON if is_afternoon else when.start)
    backs = [place for place in range(1, len(starts)) if starts[place] < starts[place - 1]]
    may_be_afternoon = [not when.has_half and HOUR <= start < NOON for when, start in zip(times, starts, strict=True)]
    if len(backs) != 1:
        is_twelve_hour = all(not when.has_half and HOUR <= when.start < NOON + HOUR for when in times)
        if is_twelve_hour and min(starts) < _DAWN - HOUR:
            return starts, f"{clock(min(starts))} is read as a time at night; write PM if it is in the afternoon"
        return starts, ""
    earlier, later = starts[: backs[0]], starts[backs[0] :]
    if later[0] + DAY - earlier[-1] <= HOUR:
        return earlier + [start + DAY for start in later], ""
    if not all(may_be_afternoon[backs[0] :]) or earlier[-1] >= later[0] + NOON:
        return starts, ""
    step = f"the times go back from {clock(earlier[-1])} to {clock(later[0])}"
    if later[0] < _DAWN <= earlier[0]:
        reading = f"{step}, which is read as {clock(later[0] + NOON)}; write AM or PM to leave no doubt"
        return earlier + [start + NOON for start in later], reading
    return starts, f"{step}, which is read as written; write PM if it is in the afternoon"


def _follows_noon(before: int, start: int) -> bool:
    """On a twelve-hour clock without AM and PM, 1:00 follows 12:45."""
    return HOUR <= start < NOON <= before and 0 < start + NOON - before <= HOUR
