"""Many files, on the cores or on a Dask cluster."""
