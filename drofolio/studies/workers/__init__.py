"""Running many cells: in processes or on Dask, and kept as they finish."""
