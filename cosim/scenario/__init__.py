"""Run settings, scenario files and the corridor builder."""
