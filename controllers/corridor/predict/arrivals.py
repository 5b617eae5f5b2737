"""An arrival: a vehicle at one stop line, a packet of expected traffic, or all who wait at a crossing.

Times are seconds from now. A vehicle is described by its `due` time: when it would pass the stop line if it drove at
full speed along the path that it ends up on. So a start from rest costs its whole loss at the line.
"""

import numpy as np

NOWHERE, UNKNOWN = -1, -2  # for `onward`: it meets no further signal; it goes on by the turning shares

# Where it is going, from passages.py or expected.py. Groups and lanes count from 0 within the signal.
ROUTE = np.dtype(
    [
        ("movement", np.int64),
        ("group", np.int64),
        ("lane", np.int64),  # that of its link
        ("onward", np.int64),  # its movement at the next signal
        ("travel", np.float64),  # s from here to there
        ("lead", np.float64),  # s to this stop line from its last one, or from now
        ("distance", np.float64),  # m to the line; inf if it is not on its way there yet
        ("block", np.float64),  # m of road between the signal behind and this one; inf if there is none
        ("passage", np.int64),  # its number among the known ones; -1 for expected traffic
        ("row", np.int64),  # in the observation; -1 unless this is its next stop line
        ("is_first", np.bool_),  # it has no planned signal to pass before this one
        ("stuck", np.bool_),  # it cannot pass for now, whatever the light
        ("passable", np.bool_),  # it has yet to leave a stop at which others can get by
    ],
    align=True,
)

# How it takes the stop line, from motion.py.
MOTION = np.dtype(
    [
        ("service_time", np.float64),  # s of the lane's green that it takes
        ("start_loss", np.float64),  # s after the start of a green at which it is due if it is the first
        ("halt_loss", np.float64),  # s of delay that it has if it comes to a halt and starts again at once
        ("notice", np.float64),  # s before it is due at which it begins to brake for a red
        ("braking_time", np.float64),  # s from then until it stands
        ("reach", np.float64),  # s after the end of a green until which it may be due and still pass, if not held up
        ("run_up", np.float64),  # m in which it speeds up before the line if it is the first after a red
        ("free_run_up", np.float64),  # m in which a start from rest gives its speed at the line if it is not held up
        ("spacing", np.float64),  # m of queue that it takes
        ("speed", np.float64),  # m/s across the line
        ("acceleration", np.float64),  # m/s²
        ("deceleration", np.float64),  # m/s²
        (
            "stopping_lead",
            np.float64,
        ),  # s by which its stop is shorter than a smooth one, as it brakes a step at a time
        ("unguided", np.float64),  # the chance that it takes no commands
        ("guided", np.float64),  # the chance that it is slowed early for this line
        ("launches", np.float64),  # the chance that it is so, and crosses at speed as its green starts
        ("yields", np.bool_),
        ("opposes", np.bool_),  # turns that yield to its group have to wait for it
        ("waits_inside", np.bool_),  # past the line, from where it leaves when the oncoming green ends at the latest
    ],
    align=True,
)

# Who it is. The traffic model reads none of this: it is there for the cost.
ROAD_USER = np.dtype(
    [
        ("pedestrians", np.float64),  # 0 for a vehicle
        ("transit", np.float64),  # the chance that it is a bus or a tram
        ("riders", np.float64),  # of a bus that reports, as in `SERVICE`; else 0
        ("electric", np.float64),  # the chance that it runs on a battery
        ("approach_speed", np.float64),  # m/s from which it would brake
        ("waited", np.float64),  # s that it has lost at this signal so far
    ]
)

ARRIVAL = np.dtype(
    [
        ("due", np.float64),  # with a green and nobody ahead
        ("arrival_spread", np.float64),  # s over which that time may be spread
        ("vehicles", np.float64),  # expected traffic comes in fractions
        ("unrouted", np.float64),  # those of them that the next signals can only expect, and do not know of
        ("motion", MOTION),
        ("route", ROUTE),
        ("user", ROAD_USER),
    ],
    align=True,
)
