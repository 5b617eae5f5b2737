"""A simulation against counts and logs, and the calibration of its drivers. See docs/validation.md."""
