"""How one level is stored in a chunk: as columns of equal length."""

POINTS = 800  # of the grid
FIELDS = ("position", "f", "slope", "potential", "transverse", "nodes", "history", "numbers")
NUMBERS = ("reason", "level", "error", "check", "check_error", "overlap")
REASONS = ("", "no bound state", "did not converge", "disagrees with the eigen-solver")
