"""The only code that talks to SUMO: net reading, the process, and the step loop."""
