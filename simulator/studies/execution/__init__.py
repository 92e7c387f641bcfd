"""Running the days of a study as tasks: in this process, in local worker processes, or on a Dask cluster."""
