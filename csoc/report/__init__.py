"""The page of a run: what ran, what is flagged, its figures, and the paper's claims."""
