"""Directed graphs as arrays: components, shortest paths, circuits and plain reachability."""
