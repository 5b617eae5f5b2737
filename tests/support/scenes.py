"""Small traces with known answers, and a TRJ writer that shares no code with cosim's."""

import struct

import numpy as np
import pandas as pd

LENGTH, WIDTH = 5.0, 1.8


def drive(name, times, speeds, x=0.0, y=0.0, angle=90.0, lane="road_0"):
    """A vehicle's FCD rows on a straight line from the front bumper's place `x`, `y`."""
    speeds = np.broadcast_to(speeds, times.shape).astype(float)
    way = np.append(0, np.cumsum((speeds[1:] + speeds[:-1]) / 2 * np.diff(times)))
    east, north = np.sin(np.radians(angle)).round(12), np.cos(np.radians(angle)).round(12)
    columns = {"time": times.round(3), "id": name, "x": x + way * east, "y": y + way * north, "angle": angle}
    return pd.DataFrame({**columns, "type": "DEFAULT_VEHTYPE", "speed": speeds, "lane": lane})


def scene(*vehicles):
    return pd.concat(vehicles).sort_values("time", kind="stable").reset_index(drop=True)


def hard_braking(step=0.1, end=14.0):
    """At 2 s the gap is 10 m and closes at 10 m/s: TTC 1 s. The follower then slows to its leader's 5 m/s in 1 s."""
    times = np.arange(0, end, step)
    follower = drive("follower", times, np.interp(times, [2, 3], [15, 5]))
    return scene(drive("leader", times, 5, x=30 + LENGTH), follower)


def trj_bytes(rows, order="<", version=1.04, flag=1, elevation=None, feet=False, scale=1.0):
    elevation = version > 2 if elevation is None else elevation
    unit = 0.3048 if feet else 1.0
    content = [struct.pack(f"{order}Bcf", 0, b"L" if order == "<" else b"B", version)]
    content += [bytes([flag])] if version > 2 else []
    content.append(struct.pack(f"{order}BBf4i", 1, not feet, scale, -4000, -4000, 4000, 4000))
    numbers = {name: number for number, name in enumerate(rows["id"].unique(), 1)}
    for time, step in rows.groupby("time"):
        content.append(struct.pack(f"{order}Bf", 2, time))
        for row in step.itertuples():
            east, north = np.sin(np.radians(row.angle)).round(12), np.cos(np.radians(row.angle)).round(12)
            places = np.array([row.x, row.y, row.x - LENGTH * east, row.y - LENGTH * north]) / unit / scale
            reals = [*places, LENGTH / unit, WIDTH / unit, row.speed / unit, 0.0, *[0.0, 0.0] * elevation]
            content.append(struct.pack(f"{order}BiiB{len(reals)}f", 3, numbers[row.id], 1, int(row.lane[-1]), *reals))
    return b"".join(content)


def fcd_xml(rows):
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<fcd-export>"]
    for time, step in rows.groupby("time"):
        lines.append(f'    <timestep time="{time:.2f}">')
        for row in step.drop(columns="time").to_dict("records"):
            lines.append("        <vehicle " + " ".join(f'{key}="{value}"' for key, value in row.items()) + "/>")
        lines.append("    </timestep>")
    return "\n".join([*lines, "</fcd-export>", ""])
