"""How one level is stored in a chunk: as columns of equal length."""

METHOD = 2  # raise it when the same search would give another result
POINTS = 800  # of the grid
FIELDS = ("position", "f", "slope", "potential", "transverse", "nodes", "history", "numbers")
NUMBERS = (
    *("reason", "level", "error", "check", "check_error", "overlap"),
    *("low", "high", "low_power", "high_power"),
)

UNBOUND = "no bound state"
UNCONVERGED = "did not converge"
DISAGREES = "disagrees with the eigen-solver"
RESTLESS = "the field does not settle far away"
TOO_FINE = "too much structure to resolve"

# Each reason for which a level is lost, with what to try. Their order is stored.
ADVICE = {
    "": "",
    UNBOUND: "there is none below the continuum in the searched range: try a lower n",
    UNCONVERGED: "see level_check, or write A so that it loses no digits",
    DISAGREES: "give a window around the well that you mean",
    RESTLESS: "a level may lie above the field's far minima: give a window with walls",
    TOO_FINE: "give a window with walls around the well, or smooth the field",
}
REASONS = tuple(ADVICE)
