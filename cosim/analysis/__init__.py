"""Measures from traces: trips, fuel, conflicts and paired statistics."""
