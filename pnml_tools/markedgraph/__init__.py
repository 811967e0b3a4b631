"""Exactly how fast a decision-free net runs: steady state, equations, runs and certificates."""
