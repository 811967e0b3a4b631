"""Checks stored results by their certificate. It shares no code with the solver, on purpose."""
