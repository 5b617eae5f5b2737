"""Controlled optimisation of phases (Sen and Head 1997)."""

from ..signalling.stage_control import StageControl


class Cop(StageControl):
    """Sen and Head's adaptive signals: a dynamic program over stages, on a table of predicted arrivals."""

    is_baseline = True
