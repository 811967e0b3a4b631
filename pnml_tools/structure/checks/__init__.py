"""Checks a net's values, arcs and times, and whether it is decision-free."""
