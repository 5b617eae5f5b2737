"""Timing that a ring-and-barrier controller can run as it is wired. See docs/retiming.md."""
