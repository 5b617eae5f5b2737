"""Comparisons and studies on Dask."""
