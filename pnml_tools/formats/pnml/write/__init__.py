"""Writes a net as a new PNML file."""
