"""The steady state, equations, runs, certificates and token optimisation of a marked graph."""
