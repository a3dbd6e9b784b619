"""What to simulate, how it is cut into chunks, and the Dask back ends that run them."""
