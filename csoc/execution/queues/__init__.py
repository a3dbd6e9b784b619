"""Dask workers from a batch queue: their options, their job scripts, and their upkeep."""
