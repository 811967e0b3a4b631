"""Queries that a user asks of a net: reachability, bounds and computation tree logic (CTL)."""
