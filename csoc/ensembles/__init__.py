"""What to compute: cells, their keys, their chunks and their cost."""
