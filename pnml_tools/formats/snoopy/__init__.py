"""Snoopy's XML: its place/transition, extended and stochastic nets.

Nodes, edges and metadata are sorted into classes, such as "Place" or "Read Edge", and have their values in named
attributes. A coarse node is a page. A node is drawn once for each page that uses it, and a logical node any number of
times; each further drawing is a reference node.
"""

from pnml_tools.formats.snoopy.reader import read

__all__ = ["read"]
