"""A retiming job: its periods, the files that are handed over, and their proof by simulation. See docs/retiming.md."""
