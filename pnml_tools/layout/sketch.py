"""What a figure of a net shows, before anything has a size or a place on the page."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.model.elements import Point

#: How a node or an arc stands out: heavy, or dashed.
Highlight: TypeAlias = Literal["critical", "fault"]
#: A place is a circle, and an actor is a transition drawn as a box around its name. The others are the bars and boxes
#: of generalised stochastic Petri nets, by the time that the transition takes.
Shape: TypeAlias = Literal["place", "actor", "untimed", "immediate", "fixed", "exponential", "random"]
#: An arc ends in an arrow head, in an inhibitor's circle, or in an arrow head at both ends.
Head: TypeAlias = Literal["arrow", "circle", "both"]


class TextLine(NamedTuple):
    """One line of a label, with what it tells."""

    text: str
    role: Literal["name", "time", "weight", "count"]


@dataclass(frozen=True, kw_only=True)
class Symbol:
    """A place or a transition that is drawn as a node. `position` is in the coordinates of its file."""

    id: str
    description: str
    shape: Shape
    lines: tuple[TextLine, ...]
    tokens: int = 0
    highlight: Highlight | None = None
    position: Point | None = None


@dataclass(frozen=True, kw_only=True)
class Link:
    """A line between two symbols, which are given by their numbers: an arc, or a place with its two arcs."""

    source: int
    target: int
    head: Head = "arrow"
    #: The label beside its middle, and the weights at its two ends.
    lines: tuple[TextLine, ...] = ()
    source_weight: str = ""
    target_weight: str = ""
    highlight: Highlight | None = None
    bends: tuple[Point, ...] = ()
    #: Only a link that stands for a place has these.
    place_id: str | None = None
    description: str = ""
    tokens: int = 0


class Sketch(NamedTuple):
    """The symbols and links of a figure, and remarks for its caption on what holds for all of them."""

    title: str
    symbols: list[Symbol]
    links: list[Link]
    remarks: tuple[str, ...] = ()

    def successors(self) -> list[list[int]]:
        """Return for each symbol the symbols to which its links lead."""
        successors: list[list[int]] = [[] for _ in self.symbols]
        for link in self.links:
            successors[link.source].append(link.target)
        return successors

    def starting_symbols(self) -> list[bool]:
        """Return for each symbol whether a run starts there: it has tokens, gets some, or has just given several."""
        is_start = [symbol.tokens > 0 for symbol in self.symbols]
        marked_links = [link for link in self.links if link.tokens > 0 and link.source != link.target]
        marked_outputs = Counter(link.source for link in marked_links)
        for link in marked_links:
            is_start[link.source if marked_outputs[link.source] > 1 else link.target] = True
        return is_start
