"""Patterns that tell the kinds of warnings apart."""

CHANGES = "the system changes during the run|the run drifts|the replicas are in different states"
LEFT_PILOT = "no longer in the state that the pilot"
PARTED = "the replicas have parted"
UNSTABLE = "unstable or has two phases"
HIDDEN_TAIL = "is lost in the noise of mu_A"
OF_STATE = "|".join((CHANGES, LEFT_PILOT, PARTED, UNSTABLE, HIDDEN_TAIL))
