"""The class `Dialect`, whose methods read and write PNML as the standard has it.

An editor's dialect is a subclass that overrides what its editor does otherwise. `tpne.py` is the smallest.

A *label* is the editor's own XML for a value. *Our records* are the XML in which pnml-tools stores values, in *blocks*:
`<toolspecific>` elements of its own. A record is *superseded*, and does not count, once the user changes the label for
the same value. A *feature* is something that a net may use and a format may lack, such as inhibitor arcs.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    PointText,
    label_text,
    net_elements,
    read_bends,
    read_position,
)
from pnml_tools.formats.pnml.dialects.standard_writing import (
    arc_xml,
    frame,
    node_xml,
    xml_name,
)
from pnml_tools.io.xml.markup import Element, child
from pnml_tools.io.xml.spans import Span
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.model.elements import Arc, Node, Note, Place, Transition
from pnml_tools.model.net import Net


class FileSettings(NamedTuple):
    """What the XML of a node or an arc depends on in the rest of its file."""

    time_unit: str | None
    token_class: str | None = None
    #: PIPE: by the id of each infinite server, the place whose tokens its rate counts.
    counted_places: Mapping[str, str] = {}
    #: WoPeD: the ids of the transitions that are the branches of an XOR split.
    split_branches: frozenset[str] = frozenset()
    #: TINA: whether transitions without a time state their interval too, so that the file is known for TINA's.
    states_all_intervals: bool = False


class Spelling(NamedTuple):
    """The id and the name under which a node is written."""

    id: str
    name: str | None


class Dialect:
    """One editor's PNML: how to tell it, what its labels mean, how to write it, and how to edit its files.

    An instance has no state: what is learnt from a file stays in its `PnmlBuilder`.
    """

    # Telling the dialect

    #: The name by which users ask for it.
    name: str
    #: What messages call its editor.
    editor: str

    def detect(self, root: Element) -> bool:
        """Return whether the file is of this dialect.

        The tree has each shape of node or arc, but not every one of them (see `io/xml/outline.py`).
        """
        raise NotImplementedError

    # Reading a file: `compose`, and for each net `start`, then `place`, `transition` and `arc`, and last `finish`.

    #: The elements and attributes that the dialect understands, or knows to be only presentation.
    vocabulary: Vocabulary = VOCABULARY
    #: The tools whose `<toolspecific>` blocks the vocabulary describes. Those of others are passed on.
    tools: frozenset[str] = frozenset()
    #: Whether a marking or a weight is as many labels as it has tokens.
    has_label_for_each_token = False
    #: Whether the editor's time for a place also delays its initial tokens.
    initial_tokens_wait = False

    def compose(self, root: Element) -> list[list[Element]]:
        """Return the file's nets, each as the `<net>` elements that it is composed of."""
        return [[net] for net in net_elements(root)]

    def qualify(self, builder: PnmlBuilder, net: Element, key: str) -> str:
        """Return the id in the whole net of the node that has the id `key` in one of its several `<net>` elements."""
        return key

    def start(self, builder: PnmlBuilder) -> None:
        """Read what the file says of the net as a whole, before its nodes and arcs."""

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the labels of a place.

        This, `transition` and `arc` are called once for all elements whose labels say the same. So they must not use
        the element's id, name or layout.
        """
        marking = label_text(element, "initialMarking")
        if marking:
            place.tokens = builder.count(marking, "marking", place)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read the labels of a transition, of which the standard has none."""

    def arc(self, builder: PnmlBuilder, element: Element, arc: Arc) -> None:
        """Read the labels of an arc, whose kind is already set."""
        weight = label_text(element, "inscription") or element.get("weight")
        if weight:
            arc.weight = builder.count(weight, "weight", arc, least=1)

    def finish(self, builder: PnmlBuilder) -> None:
        """Settle what depends on the whole net, once all its nodes and arcs are read."""

    # The drawing

    #: The width of a node in the editor, to which a written drawing is spaced out. 0 leaves the drawing as it is.
    node_size: float = 0
    #: How far the editor's bends lie from where they would if its positions were the nodes' centres.
    half_size: float = 0
    #: Whether an arc's path lists its two ends as well as its bends.
    whole_paths = False
    #: Whether the editor draws curved arcs.
    has_curves = False
    #: Whether nodes and arcs are written inside the standard's `<page>` elements.
    paged = True
    #: Returns the XML of a text in the drawing. None if the editor has no such texts.
    note_xml: Callable[[Note], str] | None = None
    #: Returns the XML of the transition that stands for a subprocess. None if the editor has no subprocesses.
    subprocess_xml: Callable[[FileSettings, Transition], str] | None = None

    def node_name(self, element: Element) -> str | None:
        """Return the name of a place or a transition."""
        return label_text(element, "name")

    def position(self, element: Element) -> PointText:
        """Return the coordinates of a place or a transition."""
        return read_position(element)

    def bends(self, element: Element) -> list[PointText]:
        """Return the coordinates of an arc's bends, without its ends."""
        return read_bends(element)

    def curves(self, element: Element) -> list[bool]:
        """Return for an arc's start, each bend and its end whether a curve leads there. A straight arc may give []."""
        line = child(element, "graphics", "line")
        if line is None or line.get("shape") != "curve":
            return []
        segment_count = len(read_bends(element)) + 1
        return [False] + [True] * segment_count

    # Writing a net: `for_net`, `prepare`, and then `frame` around each `node_xml` and `arc_xml`.

    #: The keys of `formats/core/features.py` that the editor's own labels hold. Empty if the dialect is not written.
    features = ""
    #: The units of which the editor's times must have one, if it needs any.
    units: tuple[str, ...] = ()
    #: Returns the factor that makes a prepared net's times whole. None if the editor takes any number.
    scale_for: Callable[[Net], int] | None = None
    #: Whether every character beyond ASCII is written as a reference, since the editor ignores a file's encoding.
    is_ascii = False

    def holds(self, feature: str) -> bool:
        """Return whether the editor's own labels hold a feature."""
        return feature in self.features.split()

    @property
    def has_durations_in_holds(self) -> bool:
        """Whether a duration is written as a part of the times of the transition's output places."""
        return self.holds("holds") and not self.holds("durations")

    def for_net(self, net: Net) -> Dialect:
        """Return the variant of the dialect in which this net is written."""
        return self

    def repair_id(self, text: str) -> str:
        """Return an id that the editor accepts, which is the same if it already is one."""
        return xml_name(text)

    def respellings(self, net: Net) -> dict[str, Spelling]:
        """Return by its id each node that the editor needs under another id or name, though its id is a valid one."""
        return {}

    def prepare(self, net: Net) -> None:
        """Change a copy of the net that uses only the `features` into what the editor will see, and report losses."""

    def settings_for(self, net: Net) -> FileSettings:
        """Return what the XML of the nodes and arcs of a prepared net depends on."""
        return FileSettings(net.time_unit)

    def frame(self, net: Net) -> tuple[str, str]:
        """Return the text before the net's pages, nodes and arcs, and the text after them."""
        return frame(net)

    def node_xml(self, settings: FileSettings, node: Node) -> str:
        """Return the XML of a place or a transition.

        Its labels may depend on the node's values and on the `settings`, but not on its id, name or layout.
        """
        return node_xml(node)

    def arc_xml(self, settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
        """Return the XML of an arc.

        Its labels may depend on the arc's values, on which end is the transition, and on the firing weight of that.
        """
        return arc_xml(arc)

    # Our records beside the editor's labels, and edits of the editor's files

    #: Whether our records go into the net's block, because the editor misreads a block in a node.
    records_in_net = False
    #: The names of the records for which the editor has labels of its own. A change of those supersedes our record.
    labelled = ""
    #: By the class of element, the paths of the labels that an edit rewrites. Those in one string change together.
    timing_labels: ClassVar[Mapping[type, tuple[str, ...]]] = {}
    #: Whether a transition that has no time looks like one that takes none.
    untimed_is_immediate = False
    #: The servers of a transition whose labels say nothing. None is infinitely many.
    default_servers: int | None = None
    #: Whether the editor's timed nets are time Petri nets, in which a self-loop restarts other transitions' clocks.
    has_firing_intervals = False
    #: The labels of a place that state its marking once more, and that the editor prefers. A new marking removes them.
    repeated_markings: tuple[str, ...] = ()
    #: Whether the labels have the firing weights of each choice divided by their sum.
    has_weights_as_probabilities = False

    def for_file(self, builder: PnmlBuilder) -> Dialect | None:
        """Return the variant in whose labels edits go into a file just read, or None if only into our records."""
        return self if self.features else None

    def respellings_for_edit(self, old: Net, new: Net) -> dict[str, Spelling]:
        """Return by its id each place that the labels of an edit can name only under another id or name."""
        return {}

    def obstacle_to_edit(self, old: Net, new: Net) -> str | None:
        """Return why the editor can be shown an edit only in a new file, or None if its labels can take it."""
        return None

    def edit_net_labels(self, splice: TextSplice, net_span: Span, old: Net, new: Net) -> None:
        """Add the edits of the labels that belong to no node or arc. The two nets are prepared ones."""

    def count_text(self, settings: FileSettings, count: int, old: str) -> str:
        """Return the text of a marking or a weight that replaces the text `old`."""
        return str(count)
