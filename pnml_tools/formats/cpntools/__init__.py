"""The `.cpn` files of CPN Tools whose places all have a colour set `unit`, and so are place/transition nets.

A substitution transition stands for an instance of a subpage. A port on that page is the same place as its socket, and
the places of a fusion set are one place; both become reference nodes.
"""

from pnml_tools.formats.cpntools.reader import read

__all__ = ["read"]
