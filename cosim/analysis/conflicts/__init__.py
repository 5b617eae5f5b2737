"""Traffic conflicts as FHWA's SSAM defines them, and the trace formats that they are found in."""

from .extraction import conflicts, export, write_conflicts
from .measures import count_conflicts

__all__ = ["conflicts", "count_conflicts", "export", "write_conflicts"]
