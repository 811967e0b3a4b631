"""Reads PNML of any dialect into nets."""
