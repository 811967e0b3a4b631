"""Exact max-plus algebra on arrays: cycle ratios of graphs, and matrices with −inf as their zero."""

from pnml_tools.maxplus.eigen import (
    critical_graph,
    cycle_time_vector,
    cyclicity,
    eigenvalue,
    eigenvalues,
    eigenvectors,
    transient,
)
from pnml_tools.maxplus.matrices import oplus, otimes, power, residuate, star
from pnml_tools.maxplus.ratio import cycle_ratio

__all__ = [
    "critical_graph",
    "cycle_ratio",
    "cycle_time_vector",
    "cyclicity",
    "eigenvalue",
    "eigenvalues",
    "eigenvectors",
    "oplus",
    "otimes",
    "power",
    "residuate",
    "star",
    "transient",
]
