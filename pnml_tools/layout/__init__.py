"""Positions for the nodes of a drawing."""
