"""A shop's steady state, and its queueing models."""
