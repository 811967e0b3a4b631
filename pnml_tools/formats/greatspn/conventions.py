"""What the reader and the writer of GreatSPN's projects agree on: the grid, and the comments that we add."""

import re

#: One unit of the editor's grid, in the coordinates of a net's positions, which are called points.
GRID = 20

#: Matches what `rounding_comment` returns, with the transition, the decimal and the fraction as its groups.
ROUNDING_COMMENT = re.compile(r"<!--\s*pnml-tools:\s+in\s+(\w+),\s+([0-9.]+)\s+is\s+([0-9]+/[0-9]+)\s*-->")


def rounding_comment(transition: str, decimal: str, fraction: str) -> str:
    """Return a comment that gives the fraction for which a decimal in a transition stands."""
    return f"<!-- pnml-tools: in {transition}, {decimal} is {fraction} -->"
