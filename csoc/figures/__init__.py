"""Figures of datasets. `catalogue` lists them, and `facets` lays a grid out on their pages."""
