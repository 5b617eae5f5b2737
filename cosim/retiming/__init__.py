"""A fixed-time plan optimised for a scenario's demand. See docs/baselines.md."""
