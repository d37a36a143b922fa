"""Tiles, threads, Dask and progress. It knows no statistics."""
