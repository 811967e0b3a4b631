"""Files that are easily taken for nets. Each is refused by its name, with the remedy if there is one."""

import re
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import root_name


class _OtherFile(NamedTuple):
    """A kind of file that is not read: what it is, and what its user can do."""

    what: str
    hint: str | None


#: By the name of the XML's root element.
_BY_ROOT = {
    "workspaceElements": _OtherFile(
        "a CPN Tools model", "its inscriptions are programs; only ISO symmetric nets are unfolded"
    ),
    "Snoopy": _OtherFile("a Snoopy model", "export it from Snoopy as PNML, or for TINA or LoLA"),
    "tpn-editor": _OtherFile("an ORIS model", None),
}
#: By a pattern for a line within the first `_TOP_CHARACTERS`.
_BY_TEXT = {
    r"\A\s*version https://git-lfs": _OtherFile(
        "a Git LFS pointer, not the file that it stands for", "run git lfs pull"
    ),
    r"\A\s*\|0\|": _OtherFile(
        "in GreatSPN's old .net format, which is not TINA's", "import it into GreatSPN's editor, and save it as .PNPRO"
    ),
    r"^[ \t]*\.type\s+LTS\b": _OtherFile("an APT transition system, not a net", "APT's synthesize makes a net of it"),
    r"^[ \t]*\.state[ \t]+graph\b": _OtherFile(
        "a state graph, not a net", "Petrify makes a signal transition graph of it"
    ),
}
_TOP_CHARACTERS = 20_000
_CONFLICT_START = re.compile(r"^<{7}\s", re.MULTILINE)


def refuse_unreadable(source: Source) -> None:
    """Raise `InputError` if the file has a merge conflict, or is of a known kind that is not read."""
    _refuse_merge_conflict(source)
    other = _recognize(source.text)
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


def _recognize(text: str) -> _OtherFile | None:
    """Return which of the files that are not read the text is, if any."""
    root = root_name(text)
    if root:
        return _BY_ROOT.get(root)
    for pattern, other in _BY_TEXT.items():
        if re.search(pattern, text[:_TOP_CHARACTERS], re.MULTILINE):
            return other
    return None
