"""Studies on Dask."""
