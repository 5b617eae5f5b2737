"""What the words on a count sheet mean."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

from ...files.sheets import folded
from ..compass import opposite

_POINTS = {"n": "NB", "s": "SB", "e": "EB", "w": "WB", "ne": "NE", "nw": "NW", "se": "SE", "sw": "SW"}
_POINT = "(ne|nw|se|sw|n|s|e|w)"
_TURNS = {
    "L": ("l", "lt", "left", "lefts", "lft"),
    "T": ("t", "th", "thr", "thru", "through", "straight", "ahead", "str"),
    "R": ("r", "rt", "right", "rights", "rgt", "rtor", "ror"),
    "U": ("u", "ut", "utr", "utrn", "uturn", "uturns"),
    "L2": ("l2", "hardleft", "sharpleft"),
    "R2": ("r2", "hardright", "sharpright"),
}
_TURN = {word: turn for turn, words in _TURNS.items() for word in words}
_TURN |= {"bearleft": "L", "bearright": "R", "rightonred": "R", "straightahead": "T", "straighton": "T"}
_FUSED = re.compile(rf"(ne|nw|se|sw|[nsew](?=b))(?:b|bound)?({'|'.join(_TURN)})")
_TOTALS = {"total", "totals", "tot", "ttl", "sum", "subtotal", "subtotals"}
_FILLERS = {"turn", "turns", "turning", "count", "counts", "volume", "volumes", "vol", "vph", "veh", "on", "movement"}
_OF_TOTALS = {"hour", "hourly", "hr", "am", "pm", "peak", "day", "daily", "all", "for", "of", "by", "the"}
_UNMOTORISED = re.compile(r"\b(ped|bike|bicycl|cycl|kid|student|child|crosswalk|xwalk|c?cw\b|scooter|skate)")
_MOTORISED = re.compile(
    r"cars?|autos?|automobiles?|lights?|passenger|heavy|heavies|hvy|hv|hgv|lgv|pcs?|mediums?|\w*trucks?|bus|buses|"
    r"\w*vans?|motorcycles?|motorbikes?|articulated|single|unit|goods|lorry|lorries|taxis?|class|commercial"
)
_EVERY_CLASS = {"all", "total", "totals", "combined", "motors", "sum", "summary"}
_OF_CLASSES = {"vehicle", "vehicles", "veh", "motor", "and", "min", "minute", "classes", "only"}
_OF_CAPTIONS = _TOTALS | _OF_TOTALS | _FILLERS | _OF_CLASSES | {"grand", "corridor", "intersection", "intersections"}
_STATISTICS = {"phf", "percent", "average", "avg", "mean", "max", "maximum", "factor", "peak"}
_ROLES = {  # in each, the better title first
    "place": "intersectionname intersection intname junction location locationname studyname site sitename signal "
    "name crossstreet street intid intersectionid signalid siteid node",
    "time": "starttime start timestart intervalstart timestamp datetime time timeperiod timeinterval interval begin "
    "begintime beginning periodstart period timeofday bin hour peak",
    "end": "endtime end timeend intervalend intervalending timeending periodending periodend ending",
    "date": "date countdate startdate day",
    "minutes": "minutes duration",
    "movement": "movement movements mvmt turningmovement turnmovement",
    "turn": "turn turns maneuver manoeuvre",
    "heading": "direction dir bound traveldirection directionoftravel heading",
    "leg": "approach leg arm entry entryleg entrydirname entrydirection entrance fromleg approachleg approachdirection",
    "exit": "exit exitleg exitdirname exitdirection toleg",
    "from": "from fromedge edge",
    "to": "to toedge",
    "class": "class classification vehicleclass vehicletype type mode",
    "count": "count counts volume vol flow vehh vehhr vph vehicles veh qty hourlyvolume",
}
_ROLE = {title: (role, rank) for role, titles in _ROLES.items() for rank, title in enumerate(titles.split())}
BLANK = frozenset(("", "-", "--", "–", "—", "*", "n/a", "#n/a", "na", "null", "x"))  # a cell that was not counted
ALL_VEHICLES = "all vehicles"


@dataclass(frozen=True)
class Label:
    """What a title or a cell says of the counts that it stands for. Each part is empty if it says nothing of it."""

    bound: str = ""  # the direction of travel
    turn: str = ""
    vehicles: str = ""  # the class
    total: bool = False
    guessed: bool = False  # the direction was a bare compass point


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", " ", folded(text)))


@lru_cache(maxsize=4096)
def role_of(title: str) -> tuple[str, int]:
    """What a column of labels holds, or "", and how far down the title stands among those for that."""
    return _ROLE.get("".join(_words(title)), ("", 0))


@lru_cache(maxsize=4096)
def label_of(text: str, point_is_leg: bool = True) -> Label:
    """Read "NBL", "Elm St From North", "E.B. on", "1L", "sb_cars_r" and the like. A bare "North" is the north leg,
    whose traffic is southbound, or else the direction of travel."""
    spelled = " ".join(_words(re.sub(r"[()\[\]]", " ", text) if _has_direction(text) else text))
    for point in ("north", "south", "east", "west"):
        spelled = re.sub(rf"(?<![a-z]{{6}}){point}(?=east|west|b|\b)", point[0], spelled)
    spelled = re.sub(r"\b([ns]) ([ew])(?= ?b(?:ound)?\b)", r"\1\2", spelled)
    spelled = re.sub(r"\b(ne|nw|se|sw|n|s|e|w) (b|bound)\b", r"\1b", spelled)
    bound, guessed, rest = _direction(spelled, point_is_leg)
    words = [word for word in rest.split() if word not in _FILLERS]
    if fused := next(filter(None, map(_FUSED.fullmatch, words)), None):
        return Label(_POINTS[fused[1]], _TURN[fused[2]], vehicles_of(" ".join(set(words) - {fused[0]})))
    classes = [word for word in words if _MOTORISED.fullmatch(word) or _UNMOTORISED.match(word)]
    others = "".join(word for word in words if word not in classes)
    turn = _TURN.get(others.lstrip("0123456789"), "")
    total = bool(_TOTALS & set(words))
    if guessed and others and not (turn or total):  # a street such as North Avenue
        return Label()
    if bound and not (turn or total) and others in ("tr", "lt", "lr", "ltr"):  # a lane group
        return Label()
    return Label(bound, turn, vehicles_of(" ".join(classes)), total, guessed)


def _has_direction(text: str) -> bool:
    return bool(re.search(r"[(\[](from |[nsew]b\b|\w+bound)", text, re.IGNORECASE))


def _direction(spelled: str, point_is_leg: bool) -> tuple[str, bool, str]:
    """The direction of travel, whether it was guessed, and the other words."""
    patterns = (
        (rf"\bfrom (?:the )?{_POINT}\b", True, False),
        (rf"\b{_POINT}b(?:ound|nd|d)?\b", False, False),
        (rf"\b{_POINT} (?:leg|arm|approach|appr|app)\b", True, False),
        (r"^(ne|nw|se|sw)\b", False, True),  # as Synchro names diagonal directions
        (rf"^{_POINT}\b", point_is_leg, True),
    )
    for pattern, is_leg, guessed in patterns:
        if found := re.search(pattern, spelled):
            bound = _POINTS[found[1]]
            return opposite(bound) if is_leg else bound, guessed, f"{spelled[: found.start()]} {spelled[found.end() :]}"
    return "", False, spelled


def movement_named(text: str) -> str | None:
    """`NBL` for "nbl", "NB Left" or "Northbound left"; None for anything that is no movement."""
    label = label_of(text)
    return label.bound + label.turn if label.bound and label.turn and not label.guessed else None


@lru_cache(maxsize=4096)
def vehicles_of(text: str) -> str:
    """The class that a sheet's name or a title stands for; "" if it holds other words too."""
    words = [word for word in _words(text) if word not in _OF_CLASSES]
    if is_unmotorised(text):
        return " ".join(words)
    named = [word for word in words if not word.isdigit()]
    if not all(_MOTORISED.fullmatch(word) or word in _EVERY_CLASS for word in named):
        return ""
    if not named:
        return ALL_VEHICLES if {"vehicles", "vehicle"} & set(_words(text)) else ""
    if set(named) <= _EVERY_CLASS:
        return ALL_VEHICLES
    joined = re.search(r"[&+]|\band\b", text, re.IGNORECASE)
    return " + ".join(named) if joined else " ".join(words if "class" in words else named)


@lru_cache(maxsize=4096)
def is_unmotorised(vehicles: str) -> bool:
    return bool(_UNMOTORISED.search(" ".join(_words(vehicles))))


@lru_cache(maxsize=4096)
def is_total(text: str) -> bool:
    """True of "Hour Total" and "Oak Ave total", but not of a street named "Total Wine Drive"."""
    words = [word for word in _words(text) if not word.isdigit()]
    return bool(_TOTALS & set(words)) and (words[-1] in _TOTALS or set(words) <= _OF_CAPTIONS)


@lru_cache(maxsize=4096)
def is_statistic(text: str) -> bool:
    """A row of factors, shares or means below the counts."""
    words = set(_words(text))
    return "%" in text or (bool(words & _STATISTICS) and words <= _STATISTICS | _OF_TOTALS)


def is_name(text: str, places: Collection[str], has_time: bool) -> bool:
    """Whether a cell among the `places` names one, although it reads like a total or a statistic. "Elm 50% built"
    does, and so does "Rue Total" in a row that has a time of its own. "Oak total" below "Oak" does not."""
    if text.lstrip("'").startswith(("=", "+", "@")) or re.search(r"\d ?%", text):
        return True
    own_words = {word for word in _words(text) if not word.isdigit()} - _OF_CAPTIONS - _STATISTICS
    sums_another = any(text.startswith(place) for place in places if place and place != text)
    return has_time and bool(own_words) and not sums_another and not text.startswith("%")


def joins_streets(text: str) -> bool:
    """As an intersection's name does, which may hold a direction too: "Harbor Blvd & Route 9 SB"."""
    return bool(re.search(r"\w ?[&@] ?\w|\w (?:at|and|/) \w", text, re.IGNORECASE))
