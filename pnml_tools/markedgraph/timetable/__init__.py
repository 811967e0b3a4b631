"""Periodic timetables of a marked graph: their slacks, their stability, and how delays spread in them."""
