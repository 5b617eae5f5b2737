"""The names that agencies give to the columns of logs and detector tables."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

SIGNAL = (
    *("signalid", "locationidentifier", "locationid", "deviceid", "signal", "location", "device"),
    *("intersectionid", "intersection", "controllerid"),
)
LOG = {
    "signal": SIGNAL,
    "time": ("timestamp", "datetime", "eventtime", "time"),
    "code": ("eventcode", "eventid", "eventtype", "eventtypeid", "code", "event"),
    "parameter": ("eventparam", "eventparameter", "parameter", "param"),
}
DETECTORS = {
    "signal": SIGNAL,
    "channel": ("channel", "detchannel", "detectorchannel", "parameter", "detector"),
    "phase": ("phase", "protectedphase", "protectedphasenumber", "phasenumber"),
    "permissive phase": ("permissivephase", "permissivephasenumber"),
    "overlap": ("isprotectedphaseoverlap", "isoverlap"),
    "permissive overlap": ("ispermissivephaseoverlap",),
    "function": ("function", "types", "type", "detectiontype", "detectiontypeid"),
    "distance in feet": ("distanceft", "distancefeet", "setbackft", "distancefromstopbar", "distancefromstopbarft"),
    "distance in metres": ("distancem", "distancemetres", "distancemeters", "setbackm", "distancefromstopbarm"),
    "speed in mph": ("mph", "speedmph", "speedlimitmph"),
    "speed in km/h": ("kmh", "kph", "speedkmh", "speedkph", "speedlimitkmh"),
    "latency": ("latencys", "latency", "latencycorrection"),
    "direction": ("direction", "directiontypeid"),
    "turn": ("movement", "movementtypeid"),
    "date added": ("dateadded", "added"),
    "date disabled": ("datedisabled", "disabled"),
}
_OF_MEASURES = re.compile(r"dist(?!rict)|setback|feet|speed(?!filter)|mph|kmh|kph|latency")


def plain(title: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", title).lower())


def columns_named(titles: Sequence[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The place of each role's column, by the first of its names that is among the titles."""
    places = {plain(title): place for place, title in reversed(list(enumerate(titles)))}
    found = {role: [places[name] for name in own if name in places] for role, own in names.items()}
    return {role: own[0] for role, own in found.items() if own}


def is_like_a_measure(title: str) -> bool:
    """Whether a detector table's title looks like a distance, a speed or a latency, and is none that is known."""
    return bool(_OF_MEASURES.search(plain(title))) and not columns_named([title], DETECTORS)


def signal_id(cell: str) -> str:
    """A spreadsheet may have made 7115.0, 7,115 or 7.115E+03 of 7115, or dropped the zeros in front."""
    text = unicodedata.normalize("NFKC", cell).strip()
    if re.fullmatch(r"[1-9]\d{0,2}([,. ]\d{3})+", text, re.ASCII):
        return re.sub(r"\D", "", text)
    if re.fullmatch(r"\d([.,]\d+)?e\+0?\d", text, re.ASCII | re.IGNORECASE):
        return f"{float(text.replace(',', '.')):.0f}"
    number = re.fullmatch(r"0*(\d+)(?:[.,]0*)?", text, re.ASCII)
    return number[1] if number else text
