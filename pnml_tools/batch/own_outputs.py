"""Tells a batch's earlier outputs, which it may replace, from a user's nets, which it may not.

The user names only the folder, not the files in it. So the rule that a net replaces any net does not hold here.
"""

import os
from collections.abc import Iterable

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import PnmlError, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.formats.file_kinds import Kind, kind_of_file
from pnml_tools.formats.registry import Format
from pnml_tools.formats.write_guard import guard_net_output, guard_write
from pnml_tools.io.files import decode_source, read_bytes
from pnml_tools.io.output_files import is_replaced_by_writing
from pnml_tools.model.net import Net, nodes
from pnml_tools.netfile.net_file import NetFile


class OutputGuard:
    """Guards the files that a batch writes into its output folder: nets in a format, or pages of a kind."""

    def __init__(
        self, inputs: Iterable[str], earlier_outputs: Iterable[str], output: Format | Kind, *, force: bool
    ) -> None:
        self._input_folders = {_folder_of(file) for file in inputs}
        self._earlier_outputs = set(map(os.path.realpath, earlier_outputs))
        self._output = output
        self._force = force

    def check(self, target: str, content: bytes) -> None:
        """Raise `InputError` if writing the content would replace a file that is not known as the batch's own."""
        if self._force or not is_replaced_by_writing(target):
            return
        old = read_bytes(target)
        if old == content or kind_of_file(target) is Kind.EMPTY:
            return
        if isinstance(self._output, Kind):
            guard_write(target, self._output)
        else:
            guard_net_output(target, format=self._output.name)
        holds_net = isinstance(self._output, Format) and "r" in self._output.modes
        if os.path.realpath(target) in self._earlier_outputs:
            return
        if _folder_of(target) in self._input_folders:
            message = "the file is in a folder of inputs, where a batch replaces nothing"
        elif holds_net and not _is_earlier_version(old, content, target):
            message = "the file holds a net that is not an earlier output for this input"
        else:
            return
        raise input_error(Code.CANNOT_WRITE, message, file=target, hint=Fix("force"))


def _folder_of(file: str) -> str:
    return os.path.dirname(os.path.realpath(file))


def _is_earlier_version(old: bytes, new: bytes, name: str) -> bool:
    """Return whether the old file looks like the new one before an edit.

    It then has as many nets, the same name, stored results if the new one has some, and most arcs in common.
    """
    try:
        old_file = NetFile(decode_source(old, name))
        new_file = NetFile(decode_source(new, name))
        was = old_file.summary()
        now = new_file.summary()
    except PnmlError:
        return False
    if len(was.nets) != len(now.nets) or was.name != now.name or was.has_results != now.has_results:
        return False
    old_arcs = _arcs_by_names(old_file.net)
    new_arcs = _arcs_by_names(new_file.net)
    return 2 * len(old_arcs & new_arcs) >= len(old_arcs)


def _arcs_by_names(net: Net) -> set[tuple[str | None, str | None]]:
    names = {node.id: node.name or node.id for node in nodes(net)}
    return {(names.get(arc.source), names.get(arc.target)) for arc in net.arcs}
