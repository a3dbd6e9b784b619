"""Why not to trust a value. docs/methods.md explains each."""

DIVERGED = "diverged"
UNSTABLE = "unstable"
UNRESOLVED = "step does not resolve the field"
HEAVY = "heavy tail"
UNSETTLED = "does not settle as the step shrinks"
FEW = "too few paths to judge"

# The gravest first. With FEW a value may still be used.
LOSING = (DIVERGED, UNSTABLE, UNRESOLVED, HEAVY, UNSETTLED)

OUT_OF_STEPS = "max_steps was reached"  # only why a tolerance is not met: value and error hold
