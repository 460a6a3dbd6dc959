"""Running evaluations: in this process, on local cores or on a Dask cluster, and keeping them."""
