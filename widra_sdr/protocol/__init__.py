"""Frame bodies, the schedule, and the two stations as plain state machines."""
