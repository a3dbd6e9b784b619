"""Datasets in, datasets out. Every function works on lazy and on loaded data."""
