"""Plain data that controllers see and return. Nothing here knows SUMO."""
