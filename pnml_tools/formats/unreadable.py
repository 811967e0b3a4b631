"""Files that are easily taken for nets. Each is refused by its name, with the way out if there is one."""

import re
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import root_name


class _Kind(NamedTuple):
    what: str
    way_out: str | None


_BY_ROOT = {
    "workspaceElements": _Kind(
        "a CPN Tools model", "its inscriptions are programs; only ISO symmetric nets are unfolded"
    ),
    "Snoopy": _Kind("a Snoopy model", "export it from Snoopy as PNML, or for TINA or LoLA"),
    "tpn-editor": _Kind("an ORIS model", None),
}
_BY_TEXT = {
    r"\A\s*version https://git-lfs": _Kind("a Git LFS pointer, not the file that it stands for", "run git lfs pull"),
    r"\A\s*\|0\|": _Kind(
        "in GreatSPN's old .net format, which is not TINA's", "import it into GreatSPN's editor, and save it as .PNPRO"
    ),
    r"^[ \t]*\.type\s+LTS\b": _Kind("an APT transition system, not a net", "APT's synthesize makes a net of it"),
    r"^[ \t]*\.state[ \t]+graph\b": _Kind("a state graph, not a net", "Petrify makes a signal transition graph of it"),
}
_CONFLICT = re.compile(r"^<{7}\s", re.MULTILINE)


def refuse_unreadable(source: Source) -> None:
    text = source.text
    if "<<<<<<<" in text and "\n>>>>>>>" in text and (marker := _CONFLICT.search(text)):
        line, hint = text.count("\n", 0, marker.start()) + 1, "keep one side there, and remove the markers"
        raise input_error(Code.SYNTAX, "the file has merge conflict markers", file=source.file, line=line, hint=hint)
    if root := root_name(text):
        kind = _BY_ROOT.get(root)
    else:
        kind = next((each for sign, each in _BY_TEXT.items() if re.search(sign, text[:20_000], re.MULTILINE)), None)
    if kind:
        raise input_error(Code.UNKNOWN_FORMAT, f"the file is {kind.what}", file=source.file, line=1, hint=kind.way_out)
