"""The functions that compute in memory, with no study: `simulate` and `spectrum`."""
