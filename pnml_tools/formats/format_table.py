"""The table of formats. A format is one module, with `read` and `write` as far as it has them, and one row.

`read(source)` gives a file's nets. `write(net, **options)` yields text, and reports on the net what it loses.

A feature is something that a net may use and a format may lack, such as arc weights or holds, which are the least times
that tokens stay on places.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.core.presentation import CURVES, NOTES, REFERENCES


@dataclass(frozen=True)
class Format:
    """A file format of nets: how to tell it, which module reads and writes it, and what it holds."""

    name: str
    title: str
    suffixes: tuple[str, ...]
    #: The module that has its `read` and `write`, within this package.
    module: str
    #: "r" if it is read, "w" if it is written, or "rw".
    modes: str
    #: What tells it by content: the names that the root of its XML may have, or a pattern for a line near the top.
    signature: tuple[str, ...] | str
    #: The features of `core/features.py` that it holds, with spaces between them, or "all".
    feature_names: str
    #: Whether the hold of a place becomes a transition with that duration.
    delay_transitions: bool = False
    #: The keyword arguments that its writer takes.
    options: tuple[str, ...] = ()
    #: Whether a net without positions gets some: always, never, or only for a dialect or on request.
    layout: Literal["always", "never", "optional"] = "always"
    #: What its writer keeps of the drawing beside positions, or reports itself.
    presentation: tuple[str, ...] = ()
    #: Whether only its immediate transitions have priorities.
    ranks_only_immediate: bool = False
    #: Whether it only shows a net, so that no tool computes with what it leaves out.
    is_picture: bool = False
    #: Whether its writer has reported every loss by the time it returns, so that its text can be made as it is written.
    reports_losses_first: bool = False
    #: A pattern that its XML must have too, where other kinds of file have a root of the same name.
    content: str = ""
    #: The extension of a second file that stands beside it under the same name.
    companion: str | None = None

    @property
    def features(self) -> frozenset[str]:
        """Return the names of the features that the format holds."""
        return frozenset(FEATURES if self.feature_names == "all" else self.feature_names.split())


_TIME_PETRI_NET = "choices weights inhibitors reads durations intervals servers priorities races names"
_STOCHASTIC_NET = (
    "choices weights inhibitors durations stochastic distributions servers priorities firing_weights races names layout"
)
_PICTURE = "choices weights inhibitors resets transports durations holds servers policies capacities names layout"

#: Where a file or an extension fits several formats, the first counts.
FORMATS = (
    Format(
        name="pnml",
        title="PNML",
        suffixes=(".pnml", ".xml", ".tapn"),
        module="pnml.format",
        modes="rw",
        signature=("pnml",),
        feature_names="all",
        options=("dialect", "keep_pages"),
        layout="optional",
        presentation=(NOTES, CURVES, REFERENCES),
        reports_losses_first=True,
    ),
    Format(
        name="greatspn",
        title="GreatSPN project",
        suffixes=(".pnpro",),
        module="greatspn",
        modes="rw",
        signature=("project",),
        feature_names=_STOCHASTIC_NET,
        presentation=(NOTES,),
        ranks_only_immediate=True,
    ),
    Format(
        name="romeo",
        title="Roméo",
        suffixes=(".xml",),
        module="romeo",
        modes="r",
        signature=("TPN", "romeo", "romeo-cts"),
        feature_names=f"{_TIME_PETRI_NET} resets games layout",
    ),
    Format(
        name="snoopy",
        title="Snoopy",
        suffixes=(".pn", ".xpn", ".spn", ".spped", ".spept", ".spstochpn"),
        module="snoopy",
        modes="r",
        signature=("Snoopy",),
        feature_names=f"{_STOCHASTIC_NET} resets reads",
    ),
    Format(
        name="pneditor",
        title="PNEditor",
        suffixes=(".pflow",),
        module="pneditor",
        modes="r",
        signature=("document",),
        content=r"<(subnet|rootSubnet|place|transition)[\s/>]",
        feature_names="choices weights inhibitors resets reads names layout",
    ),
    Format(
        name="cpntools",
        title="CPN Tools, without colours",
        suffixes=(".cpn",),
        module="cpntools",
        modes="r",
        signature=("workspaceElements",),
        feature_names=(
            "choices weights inhibitors resets durations holds stochastic distributions priorities releases "
            "names layout"
        ),
    ),
    Format(
        name="sdf3",
        title="SDF3 dataflow graph",
        suffixes=(".sdf3", ".xml"),
        module="sdf3",
        modes="rw",
        signature=("sdf3",),
        feature_names="weights durations phases token_sizes",
        delay_transitions=True,
    ),
    Format(
        name="graphml",
        title="GraphML",
        suffixes=(".graphml",),
        module="graphml",
        modes="rw",
        signature=("graphml",),
        feature_names="all",
        layout="never",
    ),
    Format(
        name="greatspn-net",
        title="GreatSPN net, with its .def",
        suffixes=(".net",),
        module="greatspn.net_reader",
        modes="r",
        signature=r"\A\|0\|",
        companion=".def",
        feature_names=_STOCHASTIC_NET,
    ),
    Format(
        name="tpne",
        title="TimedPetriNetEditor JSON",
        suffixes=(".json",),
        module="tpne",
        modes="rw",
        signature=r"\A\s*\{\s*\"\w+\"\s*:",
        feature_names="choices holds names layout",
    ),
    Format(
        name="teg",
        title="TimedPetriNetEditor timed event graph",
        suffixes=(".teg",),
        module="teg",
        modes="r",
        signature=r"^\s*TimedEventGraph\s",
        feature_names="holds",
    ),
    Format(
        name="stg",
        title="Petrify and Workcraft signal transition graph",
        suffixes=(".g",),
        module="stg",
        modes="rw",
        signature=r"^\s*\.graph\b",
        feature_names="choices weights signals",
    ),
    Format(
        name="pep",
        title="PEP low-level net",
        suffixes=(".ll_net",),
        module="pep",
        modes="r",
        signature=r"^PEP\n(%.*\n)*\w+\n(%.*\n)*FORMAT_",
        feature_names="choices weights reads names layout",
    ),
    Format(
        name="apt",
        title="APT",
        suffixes=(".apt",),
        module="apt",
        modes="rw",
        signature=r"\.type\s+L?PN\b",
        feature_names="choices weights final_markings names",
    ),
    Format(
        name="woflan",
        title="Woflan",
        suffixes=(".tpn",),
        module="woflan",
        modes="r",
        signature=r'^place\s+("[^"\n]*"|[^\s";]+)\s*(init\s+\d+\s*)?;',
        feature_names="choices weights silent names",
    ),
    Format(
        name="lola",
        title="LoLA",
        suffixes=(".lola",),
        module="lola",
        modes="rw",
        signature=r"^\s*PLACE\s(?s:.*?);|\}\s*PLACE\s",
        feature_names="choices weights",
    ),
    Format(
        name="tina",
        title="TINA text",
        suffixes=(".net",),
        module="tina",
        modes="rw",
        signature=r"^\s*(net[ \t]+\S+[ \t]+)?(tr|pl)[ \t]+[\w{]",
        feature_names=f"{_TIME_PETRI_NET} partial_priorities open_ends",
        presentation=(NOTES,),
    ),
    Format(
        name="ndr",
        title="TINA drawing",
        suffixes=(".ndr",),
        module="ndr",
        modes="r",
        signature=r"^\s*[pt]\s+-?\d+\.?\d*\s+-?\d+\.?\d*\s+\S+\s+\S+\s",
        feature_names=f"{_TIME_PETRI_NET} partial_priorities open_ends layout",
    ),
    Format(
        name="dimacs",
        title="DIMACS cycle ratio graph",
        suffixes=(".d", ".dimacs"),
        module="dimacs",
        modes="rw",
        signature=r"^\s*p\s+\S+\s+\d+\s+\d+\s*$",
        feature_names="holds",
    ),
    Format(
        name="csv",
        title="CSV, a row per place",
        suffixes=(".csv", ".tsv"),
        module="edge_table",
        modes="rw",
        signature=r"(?i)^(?=.*\b(from|source)\b)(?=.*\b(to|target)\b)(?=.*\b(time|hold|duration|tokens)\b).*[,;\t|]",
        feature_names="holds windows",
    ),
    Format(
        name="dot",
        title="Graphviz DOT",
        suffixes=(".dot", ".gv"),
        module="dot",
        modes="w",
        signature=(),
        feature_names=_PICTURE,
        layout="never",
        is_picture=True,
    ),
    Format(
        name="tikz",
        title="TikZ picture",
        suffixes=(".tex", ".tikz"),
        module="tikz",
        modes="w",
        signature=(),
        feature_names=f"{_PICTURE} reads intervals open_ends windows stochastic distributions firing_weights phases",
        layout="never",
        is_picture=True,
    ),
)
