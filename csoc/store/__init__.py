"""Zarr on disk: immutable chunks of ensembles, and the datasets made from them."""
