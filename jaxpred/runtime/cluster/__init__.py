"""Sharing tasks among threads, processes or a Dask cluster."""
