"""One tree on a Dask cluster: the client holds it, and each task grows some of its open leaves."""
