"""Controllers over HTTP."""
