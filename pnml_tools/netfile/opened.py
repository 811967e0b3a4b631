"""The state behind a `NetFile`: the nets as the file has them, and the chosen one as the user has it.

Saving compares the two. They are one object until the user asks for the net, who then gets a copy. So the nets of a
parsed PNML file never change, and its text is parsed only once.

*Options* are values that the user gives for one run, such as a duration. A *source map* says where a net's elements
stand in the text, so that changes can be *spliced* in, with all other bytes kept. The *digest* of stored results is a
hash of the net that was solved.
"""

from __future__ import annotations

import gc
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, quoted
from pnml_tools.formats.companions import with_companion
from pnml_tools.formats.core.presentation import may_have_own_note
from pnml_tools.formats.pnml.input_records import RESULTS
from pnml_tools.formats.pnml.read.source_map import Document, SourceMap
from pnml_tools.formats.registry import detect_format, format_named, read_nets, shop_syntax
from pnml_tools.formats.unreadable import refuse_unreadable
from pnml_tools.io.files import PathOrStream
from pnml_tools.io.origin import FileOrigin
from pnml_tools.markedgraph.validation import try_marked_graph
from pnml_tools.model.net import Net, copy_net, diagnostic_at, is_coloured
from pnml_tools.model.stored_records import StoredDigest
from pnml_tools.netfile.stored.staleness import stale_results

if TYPE_CHECKING:
    from pnml_tools.formats.notes import EditorNotes


class OpenedFile:
    """A file that was read, with its `nets`, of which the one at `index` is chosen to be worked on."""

    def __init__(
        self, origin: FileOrigin, format: str | None, wanted_net: str | None, ignore: str | Iterable[str]
    ) -> None:
        self.origin = origin
        self._format = format
        self._ignored = ignored_names(ignore)
        saved = self._read()
        self.nets = list(saved)
        self.index = _index_of(self.nets, wanted_net)
        self._is_net_named = wanted_net is not None
        #: The warning that the first of several nets was taken, if it was.
        self.choice_warnings = [] if self._is_net_named else _several_nets_warning(self.nets)
        self.nets[self.index].diagnostics[:0] = self.choice_warnings
        self.is_pnml = isinstance(saved, Document)
        self.format_name = self.nets[self.index].format or "pnml"
        #: Whether changes are spliced into the file's text. Otherwise the net is written anew. The text of a coloured
        #: net has other nodes than the net that it was unfolded to.
        self.can_be_spliced = self.is_pnml and not self.nets[self.index].extras.is_unfolded

        #: The PNML file as it is saved, or None after saving in place, until it is needed again.
        self._document = saved if isinstance(saved, Document) else None
        #: The nets of a file of any other format as it is saved, or None if it must be parsed again.
        self._saved_nets = None if self.is_pnml else saved
        #: Whether the user has been given the chosen net, and may change it at any time.
        self._is_handed_out = False
        #: An equal net that the user has not been given, by which their changes are noticed.
        self._unedited = self.nets[self.index]
        self._is_edited = False

        #: Whether options have changed the chosen net since the file was last saved, and that net before they did.
        self.is_retimed = False
        self.net_before_options: Net | None = None
        #: The tables of times that options have read, which no output may replace.
        self.time_tables: list[object] = []
        #: Warnings of what the file loses for good if it is saved in place.
        self.losses_in_place: list[Diagnostic] = []

    def _read(self) -> Sequence[Net]:
        """Parse the file's text. A shop stands for the net that it builds."""
        source = self.origin.source
        refuse_unreadable(source)
        nets: Sequence[Net]
        if self._format or shop_syntax(source) in (None, "table"):
            file_format = format_named(self._format, "r") if self._format else detect_format(source)
            if file_format.companion:
                source = with_companion(source, self.origin.path)
            nets = read_nets(source, file_format)
        else:
            from pnml_tools.fms import build
            from pnml_tools.fms.files.reader import read_shop

            with errors_in_file(source.file):
                nets = [replace(build(read_shop(source)), format="shop")]
        for net in nets:
            net.extras = net.extras._replace(ignored=self._ignored)
        return nets

    def chosen_net(self) -> Net:
        """Return the chosen net, for code that does not change it. Raise `InputError` if it is coloured."""
        self.require_uncoloured()
        return self.nets[self.index]

    def require_uncoloured(self) -> None:
        """Raise `InputError` if the chosen net is coloured."""
        net = self.nets[self.index]
        if is_coloured(net):
            raise InputError(self.without_choice_warning(net.diagnostics))

    def without_choice_warning(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        return [diagnostic for diagnostic in diagnostics if diagnostic not in self.choice_warnings]

    def users_net(self) -> Net:
        """Return the chosen net for the user, who may change it. It is the same object each time."""
        if not self.can_be_spliced:  # It is written anew, so saving needs no other version of it.
            self._saved_nets = None
        elif not self._is_handed_out:
            self.nets[self.index] = copy_net(self.nets[self.index])
        self._is_handed_out = True
        return self.nets[self.index]

    def replace_net(self, net: Net) -> None:
        """Make another net the chosen one. Saving treats it as an edit."""
        if net is not self.nets[self.index]:
            self.nets[self.index] = net
            self._is_handed_out = True
            self._is_edited = True

    def retime_net(self, net: Net) -> None:
        """Make the chosen net one that the options for times have made of it, and that may share its elements."""
        if not self.is_edited():
            self._unedited = copy_net(net) if self._is_handed_out else net
        self.nets[self.index] = net

    def note_options(self, net_before: Net) -> None:
        """Take note that options were applied to the chosen net, which was `net_before`."""
        if self.net_before_options is None:
            self.net_before_options = net_before
        if self.nets[self.index] is not net_before:
            self.is_retimed = True

    def is_edited(self) -> bool:
        """Return whether the user has changed or replaced the chosen net, other than by the options for times."""
        if self.can_be_spliced and self._is_handed_out and not self._is_edited:
            self._is_edited = not _is_untouched_copy(self.nets[self.index], self._unedited)
        return self._is_edited

    def document(self) -> Document:
        """Return the PNML file as it is saved, whatever the user has done to its nets since."""
        if self._document is None:
            document = self._read()
            assert isinstance(document, Document)
            self._document = document
        return self._document

    def saved_nets(self) -> Sequence[Net]:
        """Return the nets of a file of any format as it is saved, whatever the user has done to them since."""
        if self.is_pnml:
            return self.document()
        if self._saved_nets is None:
            self._saved_nets = self._read()
        return self._saved_nets

    def notes(self, index: int) -> EditorNotes | None:
        """Return the notes of a net as it is saved, or None if the file's editor has no notes."""
        from pnml_tools.formats.notes import editor_notes

        return editor_notes(self.origin.source, self.saved_nets(), index)

    def own_notes(self, index: int) -> EditorNotes | None:
        """Return the notes of a net as it is saved, if one of them is ours."""
        if not may_have_own_note(self.origin.source.text):
            return None
        notes = self.notes(index)
        return notes if notes and notes.own else None

    def _map_with_results(self, index: int) -> SourceMap | None:
        """Return a net's source map, or None if a look at the text shows that the file holds no results."""
        if self.is_pnml and RESULTS in self.origin.source.text:
            return self.document().source_maps[index]
        return None

    def stored_digest(self, index: int) -> StoredDigest | None:
        """Return the digest of the results that the file holds for a net, or None if it holds none that can be read."""
        source_map = self._map_with_results(index)
        return source_map.stored_digest if source_map else None

    def has_results(self, index: int) -> bool:
        """Return whether the file holds results for a net, of any format version."""
        source_map = self._map_with_results(index)
        return source_map is not None and (source_map.has_newer_results or source_map.stored_digest is not None)

    def candidate_indexes(self) -> Sequence[int]:
        """Return the indexes of the nets whose results are to be checked: all, unless one was named."""
        return [self.index] if self._is_net_named else range(len(self.nets))

    def stale_results_warning(self, index: int) -> list[Diagnostic]:
        """Return a warning if the net is decision-free, and the file holds for it the results of another net."""
        digest = self.stored_digest(index)
        if digest is None:
            return []
        graph = try_marked_graph(self.nets[index])
        return stale_results(self.nets[index], graph, digest) if graph else []

    def write(self, target: PathOrStream, content: Iterable[bytes]) -> list[Diagnostic]:
        """Write atomically. If the target is the file itself, return warnings of what that has lost."""
        is_in_place = self.origin.write(target, content)
        if not is_in_place:
            return []
        losses = self.losses_in_place
        self.losses_in_place = []
        self._is_edited = self.is_edited()  # An edit that is saved now, and undone later, is another edit.
        self._document = None
        self.is_retimed = False
        self.net_before_options = None
        return losses


def _is_untouched_copy(copy: Net, original: Net) -> bool:
    """Return whether a copy of a net, and each of its elements, still holds the very values of the original.

    The garbage collector lists the fields of all elements in C. They are immutable, so one that is the same object has
    the same value. An equal one would not do: a count that could not be read may equal its repair.
    """
    for name, value in vars(original).items():
        copied = getattr(copy, name)
        if not isinstance(value, list):
            is_same = copied is value
        else:
            is_same = isinstance(copied, list) and _are_identical(gc.get_referents(*copied), gc.get_referents(*value))
        if not is_same:
            return False
    return True


def _are_identical(one: Sequence[object], other: Sequence[object]) -> bool:
    return len(one) == len(other) and all(map(operator.is_, one, other))


def _index_of(nets: Sequence[Net], wanted: str | None) -> int:
    """Return the index of the net with that id, or else that name. With None it is the first."""
    if wanted is None:
        return 0
    ids = [net.id for net in nets]
    if wanted in ids:
        return ids.index(wanted)
    names = [net.name for net in nets]
    if wanted in names:
        return names.index(wanted)
    hint = did_you_mean(wanted, ids) or f"it has {abbreviate(list(map(quoted, ids)), 12)}"
    raise input_error(Code.USAGE, f"the file has no net {quoted(wanted)}", file=nets[0].file, hint=hint)


def _several_nets_warning(nets: Sequence[Net]) -> list[Diagnostic]:
    """Return a warning that the first net was taken, unless it is the only one."""
    if len(nets) == 1:
        return []
    message = f"the file has {len(nets)} nets; took the first, {quoted(nets[0].id)}"
    fix = Fix("choose-net", {"listed": abbreviate([quoted(net.id) for net in nets], 12)})
    return [diagnostic_at(nets[0], "warning", Code.SEVERAL_NETS, message, hint=fix)]
