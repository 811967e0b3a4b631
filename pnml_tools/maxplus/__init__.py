"""Exact max-plus algebra on arrays: cycle ratios of graphs, and matrices with −inf as their zero."""

from .matrices import cycle_time_vector, cyclicity, eigenvalue, eigenvectors, oplus, otimes, power, residuate, star
from .ratio import cycle_ratio

__all__ = [
    "cycle_ratio",
    "cycle_time_vector",
    "cyclicity",
    "eigenvalue",
    "eigenvectors",
    "oplus",
    "otimes",
    "power",
    "residuate",
    "star",
]
