"""The states that can be simulated. Each answers for itself, as `base.State` says.

They load SymPy and numba only when they must, so that reading a config stays quick.
"""
