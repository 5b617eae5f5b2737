"""Small streets with buses and emergency vehicles."""

import xml.etree.ElementTree as ET

STREET = """
duration = 900
drain = 200
cycle = 70
main = { lanes = 2, speed = 50, length = 400 }
cross = { length = 300 }

[[intersection]]
name = "Oak Ave"
counts = { EBT = 500, EBR = 40, WBT = 400, NBT = 180, NBR = 30, SBT = 160 }

[[intersection]]
name = "Elm Ave"
spacing = 350
counts = { EBT = 500, EBL = 30, WBT = 400, NBT = 150, SBT = 150 }
"""


def street(folder, more, name="street.toml"):
    (folder / name).write_text(STREET + more, encoding="utf-8")
    return folder / name


def line(name="7", **keys):
    stated = {"direction": '"EB"', "headway": 110, **keys}
    rows = "".join(f"{key} = {value}\n" for key, value in stated.items() if value is not None)
    return f'\n[[bus_line]]\nname = "{name}"\n{rows}'


def sumo_trips(stored):
    return {one.get("id"): one for one in ET.parse(stored.path / "sumo" / "tripinfo.xml").iter("tripinfo")}


def mean_wait(stored, prefix):
    """By SUMO's own count, of the vehicles whose ids start so."""
    waits = [float(one.get("waitingTime")) for name, one in sumo_trips(stored).items() if name.startswith(prefix)]
    return sum(waits) / len(waits)
