"""Sets aside the long runs of nodes and arcs that three versions of a PNML text have letter for letter in common.

Each such run is replaced by one empty element, a *placeholder*, which is the same in all three. A merge by elements
treats it as it would each element of the run, and so takes time only for the text that is left. The runs are found in
one pass over the base, and each is looked for in the two sides near where the last was found.

That search may find a copy of the run in another net or page. The merge would then see the run's elements in one
version and a placeholder in another, and could lose an edit. So a run is put back unless it has one parent in all.
"""

import re
from collections import Counter
from collections.abc import Container, Hashable, Iterator
from typing import NamedTuple

from pnml_tools.formats.pnml.edit.text_merge import identity_of
from pnml_tools.formats.pnml.read.elements import NODE_AND_ARC_TAGS
from pnml_tools.io.xml.spans import END_TAG, MARKUP, START_TAG, closes_itself

#: A run has at most so many elements, so that an edit keeps only few others from being set aside.
_MOST_ELEMENTS = 64
#: A run of fewer characters is not worth a placeholder.
_SHORTEST_RUN = 1000
#: A run is looked for up to so many characters before and after the offset at which it is expected.
_SEARCH_DISTANCE = 1 << 20
#: Stands for the number of the root element's parent.
_WHOLE_FILE = -1

#: A whole node or arc. Its content has no comment or the like, and no tag of the element's own name.
_ELEMENT = rf"""
    <(?P<tag>(?:[\w.-]+:)?(?:{"|".join(NODE_AND_ARC_TAGS)}))(?=[\s/>])
    (?>(?:[^<>"'/]++|"[^"]*+"|'[^']*+')*)
    (?: /> | > (?>(?:[^<]++|<(?![!?]|/?(?P=tag)[\s/>]))*) </(?P=tag)\s*+> )
"""
_RUN = re.compile(rf"(?=<)(?>(?:\s*+{_ELEMENT}){{1,{_MOST_ELEMENTS}}})", re.VERBOSE)
#: A run without these lies either wholly inside a comment, a CDATA section or a processing instruction, or outside.
_ENDS_OF_OPAQUE_TEXT = ("-->", "]]>", "?>")
_OTHER_ATTRIBUTE = r"""\s++(?!id\s*=)[^\s=<>]++\s*+=\s*+(?:"[^"]*+"|'[^']*+')"""
#: A start tag up to its id. The groups are the quote and the id.
_ID = re.compile(rf"""<[^\s<>/]++(?>(?:{_OTHER_ATTRIBUTE})*)\s++id\s*+=\s*+(["'])(.*?)\1""", re.DOTALL)


class _Side:
    """A version of the text, in which the runs of the base are looked for in their order."""

    def __init__(self, text: str) -> None:
        self.text = text
        #: The offset just past the last run that was set aside, and how much further on that is than in the base.
        self._end = 0
        self._shift = 0

    def find(self, run: str, start_in_base: int) -> int | None:
        """Return the offset of a run, or None if it is not near the one at which it is expected."""
        expected = start_in_base + self._shift
        if self.text.startswith(run, expected):
            return expected
        earliest = max(self._end, expected - _SEARCH_DISTANCE)
        start = self.text.find(run, earliest, expected + len(run) + _SEARCH_DISTANCE)
        return None if start < 0 else start

    def skip(self, run: str, start: int, start_in_base: int) -> str:
        """Move on past a run, and return the text between the last run and this one."""
        before = self.text[self._end : start]
        self._end = start + len(run)
        self._shift = start - start_in_base
        return before

    def rest(self) -> str:
        """Return the text after the last run."""
        return self.text[self._end :]


class _SharedRun(NamedTuple):
    """A run that all three versions have, and what stands before it in each of them since the last such run."""

    text: str
    gaps: list[str]


class AbridgedVersions:
    """The texts `base`, `ours` and `theirs`, with a placeholder for each long run that they have in common."""

    def __init__(self, base: str, ours: str, theirs: str) -> None:
        self._tag = "shared-run"
        while any(self._tag in text for text in (base, ours, theirs)):
            self._tag += "-x"
        self._placeholder = re.compile(rf'<{self._tag} key="([0-9]+)"/>')
        #: By the number of each placeholder, the pieces of the text for which it stands.
        self._runs: list[list[str]] = []
        sides = [_Side(base), _Side(ours), _Side(theirs)]
        abridged: list[list[str]] = [[] for _ in sides]
        for run in _shared_runs(base, sides):
            gap = run.gaps[0]
            continues_last_run = self._runs and not gap.strip() and all(other == gap for other in run.gaps)
            if continues_last_run:
                self._runs[-1] += gap, run.text
                continue
            for pieces, own_gap in zip(abridged, run.gaps):
                pieces += own_gap, f'<{self._tag} key="{len(self._runs)}"/>'
            self._runs.append([run.text])
        texts = ["".join(pieces) + side.rest() for pieces, side in zip(abridged, sides)]
        misplaced = self._runs_with_several_parents(texts)
        self.base, self.ours, self.theirs = (self._with_runs(text, misplaced) for text in texts)

    def restored(self, text: str) -> str:
        """Return a text that was made of the abridged ones, with the runs back in place of their placeholders."""
        return self._with_runs(text, range(len(self._runs)))

    def ids_set_aside(self) -> set[str]:
        """Return the ids of the elements in the runs, as they are written."""
        return {element_id for run in self._runs for piece in run for _, element_id in _ID.findall(piece)}

    def _with_runs(self, text: str, numbers: Container[int]) -> str:
        """Return the text with the runs of these numbers back in place of their placeholders."""

        def run_or_placeholder(placeholder: re.Match[str]) -> str:
            number = int(placeholder[1])
            return "".join(self._runs[number]) if number in numbers else placeholder[0]

        return self._placeholder.sub(run_or_placeholder, text)

    def _runs_with_several_parents(self, texts: list[str]) -> set[int]:
        """Return the numbers of the runs whose placeholders are not children of the same element in all the texts."""
        if not self._runs:
            return set()
        element_numbers: dict[Hashable, int] = {}
        parents_by_text = [self._parents(text, element_numbers) for text in texts]
        return {run for run in range(len(self._runs)) if len({parents.get(run) for parents in parents_by_text}) > 1}

    def _parents(self, text: str, element_numbers: dict[Hashable, int]) -> dict[int, int]:
        """Return by the number of each run that of its placeholder's parent. One within a comment has none.

        `element_numbers` is filled in so that elements which the merge matches have one number in all versions.
        """
        parents = {}
        open_elements = [_WHOLE_FILE]
        occurrences = Counter[Hashable]()
        for tag in MARKUP.finditer(text):
            parent = open_elements[-1]
            if placeholder := self._placeholder.fullmatch(tag[0]):
                parents[int(placeholder[1])] = parent
            elif tag.lastindex == END_TAG:
                open_elements.pop()
            elif tag.lastindex == START_TAG:
                identity = parent, identity_of(tag[0])
                occurrences[identity] += 1
                key = identity, occurrences[identity]
                if not closes_itself(text, tag.end()):
                    open_elements.append(element_numbers.setdefault(key, len(element_numbers)))
        return parents


def _shared_runs(base: str, sides: list[_Side]) -> Iterator[_SharedRun]:
    """Yield the runs of the base that each of the sides has too, and move those on past them."""
    for match in _RUN.finditer(base):
        run = match[0]
        if len(run) < _SHORTEST_RUN or any(end in run for end in _ENDS_OF_OPAQUE_TEXT):
            continue
        starts = []
        for side in sides:
            start = side.find(run, match.start())
            if start is None:
                break
            starts.append(start)
        else:
            yield _SharedRun(run, [side.skip(run, start, match.start()) for side, start in zip(sides, starts)])
