"""GreatSPN's `.PNPRO`: a project whose `gspn` pages are nets with rates, distributions and constants.

A transition has one of three types: IMM is immediate, EXP has an exponential delay, and GEN a general one.
"""

from pnml_tools.formats.greatspn.reader import read
from pnml_tools.formats.greatspn.writer import write

__all__ = ["read", "write"]
