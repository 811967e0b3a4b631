"""Files that are easily taken for nets. Each is refused by its name, with the remedy if there is one."""

import re
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.io.files import Source, suffix_of
from pnml_tools.io.xml.markup import is_well_formed, root_name


class _OtherFile(NamedTuple):
    """A kind of file that is not read: what it is, and what its user can do."""

    what: str
    hint: Hint


_TINA_SCRIPT = _OtherFile(
    "a script of TINA that composes nets", "let TINA build the net, with ndrio -NET, and open what that writes"
)
_BPMN = _OtherFile("a BPMN diagram, not a net", Fix("convert-bpmn"))
_OTHER_JSON = _OtherFile(
    "a net in the JSON of another editor than TimedPetriNetEditor", "export it from that editor as PNML"
)
#: By the name of the XML's root element.
_BY_ROOT = {
    "tpn-editor": _OtherFile("an ORIS model", None),
}
#: By a pattern for a line within the first `_TOP_CHARACTERS`.
_BY_TEXT = {
    r"\A\s*version https://git-lfs": _OtherFile(
        "a Git LFS pointer, not the file that it stands for", "run git lfs pull"
    ),
    r"\A(\|[0-9]+[ \t\r]*\n[^|]*)*\|256\s+%": _OtherFile(
        "the .def file of a GreatSPN net", "open the .net file, and this one is read with it"
    ),
    r"^[ \t]*(load|source)[ \t]+\S+\.(net|ndr|tpn|pnml)[}\"]?[ \t\r]*$": _TINA_SCRIPT,
    r"\A\s*col(x?pn|g?spn|xspn|cpn|hpn)\s*\[": _OtherFile(
        "a coloured net in Snoopy's CANDL", "import it into Snoopy, and export it as a net without colours"
    ),
    r"\A\s*(x?pn|[gx]?spn)\s*\[": _OtherFile("a net in Snoopy's ANDL", "import it into Snoopy, and save it there"),
    r"^[ \t]*\.type\s+LTS\b": _OtherFile("an APT transition system, not a net", "APT's synthesize makes a net of it"),
    r"^[ \t]*\.state[ \t]+graph\b": _OtherFile(
        "a state graph, not a net", "Petrify makes a signal transition graph of it"
    ),
}
_TOP_CHARACTERS = 20_000
#: A command on TINA's stack of nets. Woflan's files have the same extension, and end each statement with a semicolon.
_TINA_COMMAND = re.compile(r"^[ \t]*(new|dup|(load|source|ren|sync|merge)[ \t][^;\n]*)[ \t\r]*$", re.MULTILINE)
_JSON_START = re.compile(r'\s*\{\s*"')
#: A first arc, and a first place whose id is a text. TimedPetriNetEditor's arcs have "from", and its ids are numbers.
_JSON_ARC = re.compile(r'"(arcs|edges|links|flows)"\s*:\s*[\[{]\s*[^\]}\s]')
_JSON_NAMED_PLACE = re.compile(r'"places"\s*:\s*(\{|\[\s*"|\[\s*\{\s*"id"\s*:\s*"[^\W\d])')
_CONFLICT_START = re.compile(r"^<{7}\s", re.MULTILINE)


def refuse_unreadable(source: Source) -> None:
    """Raise `InputError` if the file has a merge conflict, or is of a known kind that is not read."""
    _refuse_merge_conflict(source)
    other = _recognize(source)
    if other:
        raise input_error(Code.UNKNOWN_FORMAT, f"the file is {other.what}", file=source.file, line=1, hint=other.hint)


def _refuse_merge_conflict(source: Source) -> None:
    """Raise `InputError` at the first of Git's conflict markers."""
    text = source.text
    # In a large file these plain searches are much quicker than the pattern.
    if "<<<<<<<" not in text or "\n>>>>>>>" not in text:
        return
    marker = _CONFLICT_START.search(text)
    if marker:
        line = text.count("\n", 0, marker.start()) + 1
        hint = "keep one side there, and remove the markers"
        raise input_error(Code.SYNTAX, "the file has merge conflict markers", file=source.file, line=line, hint=hint)


def _recognize(source: Source) -> _OtherFile | None:
    """Return which of the files that are not read this one is, if any."""
    text = source.text
    top = text[:_TOP_CHARACTERS]
    root = root_name(text)
    if root == "definitions" and "BPMN" in top and is_well_formed(text):
        return _BPMN
    if root:
        return _BY_ROOT.get(root)
    if _JSON_START.match(text):
        return _OTHER_JSON if _is_json_of_other_editor(text) else None
    if suffix_of(source.file or "") == ".tpn" and _TINA_COMMAND.search(top) and ";" not in top:
        return _TINA_SCRIPT
    for pattern, other in _BY_TEXT.items():
        if re.search(pattern, top, re.MULTILINE):
            return other
    return None


def _is_json_of_other_editor(text: str) -> bool:
    """Return whether a JSON object has places, but not the places and arcs that TimedPetriNetEditor writes."""
    if '"places"' not in text:
        return False
    has_other_arcs = _JSON_ARC.search(text) is not None and '"from"' not in text
    return has_other_arcs or _JSON_NAMED_PLACE.search(text) is not None
