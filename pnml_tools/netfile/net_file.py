"""A user's file of nets: what is in it, and saving edits and results into it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, as_warnings, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ignored_names
from pnml_tools.diagnostics.wording import abbreviate, did_you_mean, pluralize, quoted
from pnml_tools.formats.pnml.input_records import RESULTS
from pnml_tools.formats.pnml.read.reader import read_document
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.formats.registry import (
    Format,
    detect_format,
    dialect_by_suffix,
    format_by_suffix,
    format_named,
    read_nets,
    shop_syntax,
    target_format,
)
from pnml_tools.formats.unreadable import refuse_unreadable
from pnml_tools.formats.write_guard import guard_net_output
from pnml_tools.io.files import PathOrStream, Source, decode_source, name_of_file
from pnml_tools.io.origin import FileOrigin, origin_of
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import MAX_CIRCUITS, Method, analysis_of, analyze_net, solve
from pnml_tools.markedgraph.steady.steady_state import SteadyState
from pnml_tools.markedgraph.validation import try_marked_graph, validate_net
from pnml_tools.model.net import Net, copy_net, diagnostic_at, ignoring, is_coloured, require_net
from pnml_tools.model.stored_records import StoredDigest
from pnml_tools.model.times import TimeLike
from pnml_tools.netfile.kept_values import refuse_replacing_values
from pnml_tools.netfile.staleness import stale_results
from pnml_tools.netfile.time_options import Servers, TimeOptions, Times, replaced_durations
from pnml_tools.results.result import ResultTuple, json_fields
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits.corners import Corner

if TYPE_CHECKING:
    from pnml_tools.netfile.results import FileSummary, StoredResults


class NetFile:
    """A file of any format, opened so that a change goes back into it. PNML keeps its dialect, comments and layout.

    Parameters
    ----------
    path : str, path or open file
        "-" is standard input. A shop stands for the net that it builds.
    format : str, optional
        A name from `list_formats`; by default it is told from the content.
    net : str, optional
        The id or the name of the net to work on; by default the first.
    ignore : str or iterable of str
        As for `read`.

    Raises
    ------
    InputError
        If the file cannot be read, or has no such net.

    Examples
    --------
    >>> from pnml_tools import NetFile, read
    >>> file = NetFile("samples/cell.pnml")
    >>> file.net.place("drill_free").tokens = 2
    >>> file.save("two-drills.pnml")
    ()
    >>> read("two-drills.pnml").place("drill_free").tokens
    2
    """

    def __init__(
        self,
        path: PathOrStream | Source | FileOrigin,
        *,
        format: str | None = None,
        net: str | None = None,
        ignore: str | Iterable[str] = (),
    ) -> None:
        self._origin, self._format = origin_of(path), format
        self._ignored = ignored_names(ignore)
        #: The file's nets as they are saved; None once a caller may have changed them, or the file was replaced.
        self._saved: Sequence[Net] | None = self._read()
        self._nets = list(self._saved)
        self._index = _index_of(self._nets, net)
        self._is_named = net is not None
        self._choice = _several_nets(self._nets) if net is None else []
        self._nets[self._index].diagnostics[:0] = self._choice
        self._is_pnml = isinstance(self._saved, Document)
        #: Whether changes are spliced into the file's text. Otherwise the net is written anew.
        self._is_spliced = self._is_pnml and not self._nets[self._index].extras.is_unfolded
        self._is_handed_out = self._is_retimed = False
        #: What saving in place would take from the file for good.
        self._replaced: list[Diagnostic] = []
        #: The chosen net as it was before `set_times` or `override` first changed it.
        self._before_options: Net | None = None
        #: The tables that `set_times` has read, which no output may replace.
        self._tables: list[object] = []

    def __repr__(self) -> str:
        return f"<NetFile {self._origin.name!r}: {pluralize(len(self._nets), 'net')}>"

    @property
    def net(self) -> Net:
        """The chosen net, to change or to replace before `save`. A coloured one raises `InputError`."""
        net = self._chosen()
        self._hand_out_original()
        return net

    @net.setter
    def net(self, net: Net) -> None:
        require_net(net)
        self._hand_out_original()
        self._nets[self._index] = net

    @property
    def nets(self) -> tuple[Net, ...]:
        """All the file's nets. Only changes to the chosen one are saved, so the others are copies."""
        self._hand_out_original()
        return tuple(net if index == self._index else copy_net(net) for index, net in enumerate(self._nets))

    def summary(self) -> FileSummary:
        """The file's format, and each net's counts and timing.

        Returns
        -------
        FileSummary

        Raises
        ------
        InputError
            If the chosen net is coloured, or has a value that could not be read.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> [net.id for net in NetFile("samples/cell.pnml").summary().nets]
        ['cell']
        """
        from pnml_tools.netfile.results import FileSummary
        from pnml_tools.netfile.summary import net_summary

        chosen = self._chosen()
        require_readable(chosen)
        nets = [net_summary(net, has_results=self._stored_digest(i) is not None) for i, net in enumerate(self._nets)]
        own = as_warnings(each for each in chosen.diagnostics if each not in self._choice)
        coloured = [
            each for net in self._nets if is_coloured(net) for each in net.diagnostics if each.code == Code.COLOURED
        ]
        return FileSummary(
            **json_fields(nets[self._index]),
            format=chosen.format or "pnml",
            dialect=chosen.dialect,
            nets=ResultTuple(nets),
            diagnostics=(*own, *coloured),
        )

    def validate(self, *, strict: bool = False) -> list[Diagnostic]:
        """Every fault of every net in the file, and a warning for stale results, in the order of their lines.

        Parameters
        ----------
        strict : bool
            Also check the file against the ISO place/transition grammar.

        Returns
        -------
        list of Diagnostic
            The file is in order if none has the severity "error".

        Raises
        ------
        InputError
            If a net is past a limit.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").validate(strict=True)
        []
        """
        found = []
        with errors_in_file(self._origin.name):
            for index, net in enumerate(self._nets):
                found += [each for each in validate_net(net) if each not in self._choice]
                found += self._stale_if_decision_free(index)
        if strict and self._is_pnml:
            from pnml_tools.formats.pnml.grammar import check_grammar

            found += check_grammar(self._origin.source)
        elif strict:
            message = "not ISO PNML: the file is in another format"
            found.append(Diagnostic(code=Code.GRAMMAR, message=message, file=self._origin.name))
        return sorted(found, key=lambda diagnostic: diagnostic.line or 0)

    def set_times(
        self,
        *,
        duration: TimeLike | None = None,
        default_duration: TimeLike | None = None,
        times: Times | None = None,
        servers: Servers | None = None,
        corner: Corner | None = None,
    ) -> None:
        """Replace `net` by one with other times.

        Parameters
        ----------
        duration, default_duration, times, servers, corner
            As for `with_times`.

        Raises
        ------
        InputError
            For a bad time or table, or if the file has a value that could not be read.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.set_times(times={"drill": 3})
        >>> file.analyze().cycle_time
        Fraction(5, 1)
        """
        net, options = self._chosen(), TimeOptions.of(duration, default_duration, times, servers, corner)
        require_readable(net)
        self._nets[self._index] = options.apply(net)
        self._note_options(net)
        self._tables.append(times)
        if duration is not None:
            self._replaced += replaced_durations(net, self._nets[self._index])
        self._is_retimed |= self._nets[self._index] is not net

    def override(self, settings: Mapping[str, object]) -> None:
        """Replace `net` by one with some other values.

        Parameters
        ----------
        settings : mapping
            As for `with_settings`.

        Raises
        ------
        InputError
            For an unknown key or a bad value.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.override({"duration.drill": 3})
        >>> file.analyze().cycle_time
        Fraction(5, 1)
        """
        from pnml_tools.structure.edits.settings import net_with

        net = self.net
        require_readable(net)
        self.net = net_with(net, settings)
        self._is_retimed = True
        self._note_options(net)

    def require_values_kept(self, target: PathOrStream | None = None) -> None:
        """Refuse to write into the file itself if `set_times` or `override` has replaced a value that the file has.

        `annotate` does this by itself. `save` does not, since it is the way to change a file's values.

        Parameters
        ----------
        target : str, path or open file, optional
            Where the net is to go; by default into the file itself. Any other target is accepted.

        Raises
        ------
        InputError
            If a value would be replaced. One that the file lacks may be filled in.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.set_times(default_duration=1)
        >>> file.require_values_kept()
        """
        is_in_place = target is None or self._origin.is_at(target)
        if is_in_place and self._before_options is not None:
            refuse_replacing_values(self._before_options, self._chosen())

    def analyze(
        self, *, method: Method = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
    ) -> Analysis:
        """The steady state of `net`, with a warning if the file holds the results of another.

        Parameters
        ----------
        method, sensitivity, max_circuits
            As for `pnml_tools.analyze`.

        Returns
        -------
        Analysis

        Raises
        ------
        NetError, InputError
            As `pnml_tools.analyze` does.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").analyze().cycle_time
        Fraction(57, 10)
        """
        net = self._chosen()
        with errors_in_file(self._origin.name):
            result = analyze_net(net, method=method, sensitivity=sensitivity, max_circuits=max_circuits)
        stale = [] if self._is_retimed else self._stale_if_decision_free(self._index)
        return replace(result, diagnostics=(*result.diagnostics, *stale))

    def annotate(
        self,
        target: PathOrStream | None = None,
        *,
        method: Method = "howard",
        sensitivity: bool = False,
        max_circuits: int = MAX_CIRCUITS,
        force: bool = False,
    ) -> Analysis:
        """Analyse `net`, and save it with its results. A file of another format is first made into PNML.

        Parameters
        ----------
        target : str, path or open file, optional
            By default the file itself.
        method, sensitivity, max_circuits
            As for `pnml_tools.analyze`.
        force : bool
            Replace an existing file of another kind too.

        Returns
        -------
        Analysis
            Its `diagnostics` also say what a conversion rewrote.

        Raises
        ------
        NetError, InputError
            As `analyze`, `save` and `require_values_kept` do, and if the target is not PNML. It is then left as it was.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").annotate("out.pnml").cycle_time
        Fraction(57, 10)
        """
        from pnml_tools.netfile.saving import annotated_bytes

        target = self._origin.destination(target)
        self._guard(target, force=force)
        self._keep_colours(target)
        row = format_by_suffix(target)
        if not (self._is_pnml if self._origin.is_at(target) else row is None or row.name == "pnml"):
            message = "results can be stored only in PNML"
            raise input_error(Code.USAGE, message, file=name_of_file(target), hint=Fix("write-pnml"))
        self.require_values_kept(target)
        steady, result = self._solve(method, sensitivity, max_circuits)
        if self._is_spliced and not self._is_handed_out:
            replaced = self._write(target, annotated_bytes(self._document(), self._index, steady, result))
            return replace(result, diagnostics=(*result.diagnostics, *replaced))
        # The results are stored for the net that the new text gives, whose ids and order may be others.
        blocks, changes = self._edited(format_named("pnml", "w"), target)
        document = read_document(decode_source(b"".join(blocks), self._origin.name))
        index = self._index if self._is_spliced else 0
        steady = solve(ignoring(document.nets[index], self._chosen().extras.ignored))
        stored = analysis_of(steady, max_circuits=max(1, len(result.critical_circuits)))
        # What the reader and the options have assumed is not in the new text.
        stored = replace(stored, diagnostics=result.diagnostics)
        changes += self._write(target, annotated_bytes(document, index, steady, stored))
        return replace(result, diagnostics=(*result.diagnostics, *changes))

    def save(
        self,
        target: PathOrStream | None = None,
        *,
        strip_results: bool = False,
        prefer_editor: bool = False,
        force: bool = False,
    ) -> tuple[Diagnostic, ...]:
        """Save `net`, atomically. From PNML to PNML only the changes are spliced in; anything else is written anew.

        Parameters
        ----------
        target : str, path or open file, optional
            Its extension gives the format. By default the file itself, which must be PNML.
        strip_results : bool
            Remove the stored results.
        prefer_editor : bool
            Remove our copies of the editor's times, which release 1.0 stored. Where they differ, the editor's count.
        force : bool
            Replace an existing file of another kind too.

        Returns
        -------
        tuple of Diagnostic
            What was rewritten or lost, and a warning if the stored results no longer belong to the net.

        Raises
        ------
        InputError
            If the target cannot be written, another program has changed it, or the editor's file cannot take the
            edit, such as new bends for an arc or a new name for the net. Nothing is written then.

        Examples
        --------
        >>> from pnml_tools import NetFile, order_resource, validate
        >>> file = NetFile("samples/shared-robot.pnml")
        >>> file.net = order_resource(file.net, **validate(file.net)[0].fix.arguments)
        >>> file.save("ordered.pnml")
        ()
        """
        from pnml_tools.formats.pnml.edit.splice import ComposedNetError
        from pnml_tools.netfile.saving import flattened_bytes

        target = self._origin.destination(target)
        self._keep_colours(target)
        in_place = self._origin.is_at(target)
        if in_place and not self._is_pnml:
            message = "only PNML is changed in place; writing this format anew would lose its comments and layout"
            raise input_error(Code.USAGE, message, file=self._origin.name, hint=Fix("write-elsewhere"))
        stays = self._is_pnml and (in_place or not format_by_suffix(target))
        self._guard(target, force=force)
        row = format_named("pnml", "w") if stays else target_format(target, None)
        net = self._chosen()
        try:
            blocks, diagnostics = self._edited(row, target, strip_results=strip_results, prefer_editor=prefer_editor)
        except ComposedNetError:
            if in_place:
                raise
            blocks, diagnostics = flattened_bytes(net)
            strip_results = True
        digest = self._stored_digest(self._index) if row.name == "pnml" and not strip_results else None
        if prefer_editor and digest:
            blocks = [data := b"".join(blocks)]
            net = read_document(decode_source(data, net.file)).nets[self._index]
        diagnostics += self._write(target, blocks)
        return (*diagnostics, *(stale_results(net, try_marked_graph(net), digest) if digest else ()))

    def stored_results(self) -> StoredResults | None:
        """The results that the file holds for the chosen net, and whether they are right. Nothing is solved.

        Returns
        -------
        StoredResults or None
            None if it holds none.

        Raises
        ------
        InputError
            If they are of a later format version.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/shared-robot.pnml").stored_results() is None
        True
        """
        from pnml_tools.netfile.verification import stored_results_of

        return stored_results_of(self._document(), self._index) if self._has_results(self._index) else None

    def stored_assumptions(self) -> tuple[str, ...]:
        """What the stored results assume: those of all nets, unless one was named. Nothing is checked or solved.

        Returns
        -------
        tuple of str

        Raises
        ------
        InputError
            If another program has changed the file since it was saved.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").stored_assumptions()
        ()
        """
        from pnml_tools.formats.pnml.read.result_records import read_stored_assumptions

        found = (text for index in self._annotated() for text in read_stored_assumptions(self._document(), index))
        return tuple(dict.fromkeys(found))

    def verify(self) -> list[Diagnostic]:
        """Check the stored results by their certificate, against the nets as they are saved: all, unless one was named.

        Returns
        -------
        list of Diagnostic
            The results hold if none has the severity "error".

        Raises
        ------
        InputError
            If they are of a later format version.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> [diagnostic.code for diagnostic in NetFile("samples/shared-robot.pnml").verify()]
        ['no-results']
        """
        from pnml_tools.netfile.verification import verification_faults

        if not (annotated := self._annotated()):
            net, hint = self._nets[self._index], Fix("store-results")
            return [diagnostic_at(net, "error", Code.NO_RESULTS, "the file holds no results", hint=hint)]
        document, found = self._document(), list[Diagnostic]()
        for index in annotated:
            found += (each for each in document[index].diagnostics if each.code == Code.OVERRIDDEN_TIME)
            found += verification_faults(document, index)
        return found

    def renew_results(self) -> bool:
        """Annotate again, in place, each net whose stored results do not hold. Nets without results stay so.

        Returns
        -------
        bool
            Whether the file was changed.

        Raises
        ------
        NetError, InputError
            As `annotate` does. The file is then left as it was.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/shared-robot.pnml").renew_results()
        False
        """
        from pnml_tools.netfile.renewal import renewed_bytes
        from pnml_tools.netfile.verification import verification_faults

        stale = [index for index in self._annotated() if verification_faults(self._document(), index)]
        if stale:
            self._write(self._origin.destination(None), [renewed_bytes(self._document(), stale)])
        return bool(stale)

    def _guard(self, target: PathOrStream, *, force: bool) -> None:
        """Guard any target but the file itself, which is known to hold a net and has rules of its own."""
        if not self._origin.is_at(target):
            guard_net_output(target, force=force, inputs=self._tables)

    def _note_options(self, before: Net) -> None:
        if self._before_options is None:
            self._before_options = before

    def _keep_colours(self, target: PathOrStream) -> None:
        if self._is_pnml and not self._is_spliced and self._origin.is_at(target):
            raise colours_would_be_lost(self._origin.name)

    def _annotated(self) -> list[int]:
        """The nets that hold results: of all, unless one was named."""
        return list(filter(self._has_results, [self._index] if self._is_named else range(len(self._nets))))

    def _read(self) -> Sequence[Net]:
        nets = self._parse()
        for net in nets:
            net.extras = net.extras._replace(ignored=self._ignored)
        return nets

    def _parse(self) -> Sequence[Net]:
        source = self._origin.source
        refuse_unreadable(source)
        if self._format or shop_syntax(source) in (None, "table"):
            return read_nets(source, format_named(self._format, "r") if self._format else detect_format(source))
        from pnml_tools.fms.building.build import build
        from pnml_tools.fms.files.reader import read_shop

        with errors_in_file(source.file):
            return [replace(build(read_shop(source)), format="shop")]

    def _hand_out_original(self) -> None:
        """Copying a large net costs as much as reading it, so the caller gets the original, and saving reads again."""
        if not self._is_handed_out:
            self._saved, self._is_handed_out = None, True

    def _chosen(self) -> Net:
        net = self._nets[self._index]
        if is_coloured(net):
            raise InputError(each for each in net.diagnostics if each not in self._choice)
        return net

    def _document(self) -> Document:
        if self._saved is None:
            self._saved = self._read()
        assert isinstance(self._saved, Document)
        return self._saved

    def _stored_digest(self, index: int) -> StoredDigest | None:
        return self._document().source_maps[index].stored_digest if self._may_hold_results() else None

    def _has_results(self, index: int) -> bool:
        is_newer = self._may_hold_results() and self._document().source_maps[index].newer_results
        return is_newer or self._stored_digest(index) is not None

    def _may_hold_results(self) -> bool:
        """A look at the text spares most files a second reading."""
        return self._is_pnml and RESULTS in self._origin.source.text

    def _stale_if_decision_free(self, index: int) -> list[Diagnostic]:
        net, digest = self._nets[index], self._stored_digest(index)
        graph = None if digest is None else try_marked_graph(net)
        return stale_results(net, graph, digest) if graph else []

    def _solve(self, method: str, sensitivity: bool, max_circuits: int) -> tuple[SteadyState, Analysis]:
        with errors_in_file(self._origin.name):
            steady = solve(self._chosen(), method=method)
            return steady, analysis_of(steady, sensitivity=sensitivity, max_circuits=max_circuits)

    def _edited(self, row: Format, target: PathOrStream, **options: bool) -> tuple[Iterable[bytes], list[Diagnostic]]:
        from pnml_tools.netfile.saving import converted_bytes, edited_bytes

        if self._is_spliced and row.name == "pnml":
            return edited_bytes(self._document(), self._index, self._chosen(), **options)
        if options.get("prefer_editor"):
            raise input_error(Code.USAGE, "only from PNML to PNML are there copies of an editor's times to remove")
        data, diagnostics = converted_bytes(self._chosen(), row, dialect=dialect_by_suffix(target))
        return [data], diagnostics

    def _write(self, target: PathOrStream, blocks: Iterable[bytes]) -> list[Diagnostic]:
        """Returns what the file has lost, if it was replaced."""
        if not self._origin.write(target, blocks):
            return []
        replaced, self._replaced = self._replaced, []
        self._saved, self._is_retimed = None, False
        self._before_options = None
        return replaced


def colours_would_be_lost(file: str | None) -> InputError:
    message = "a coloured net is not changed in place: it was unfolded, and writing that would lose its colours"
    return input_error(Code.CANNOT_EDIT, message, file=file, hint=Fix("write-elsewhere"))


def _index_of(nets: Sequence[Net], wanted: str | None) -> int:
    """The net with that id or name, or else the first."""
    ids, names = [net.id for net in nets], [net.name for net in nets]
    if wanted is None:
        return 0
    if wanted not in ids and wanted not in names:
        hint = did_you_mean(wanted, ids) or f"it has {abbreviate(list(map(quoted, ids)), 12)}"
        raise input_error(Code.USAGE, f"the file has no net {quoted(wanted)}", file=nets[0].file, hint=hint)
    return ids.index(wanted) if wanted in ids else names.index(wanted)


def _several_nets(nets: Sequence[Net]) -> list[Diagnostic]:
    if len(nets) == 1:
        return []
    message = f"the file has {len(nets)} nets; took the first, {quoted(nets[0].id)}"
    fix = Fix("choose-net", {"listed": abbreviate([quoted(net.id) for net in nets], 12)})
    return [diagnostic_at(nets[0], "warning", Code.SEVERAL_NETS, message, hint=fix)]


def read_net(path: PathOrStream, format: str | None, net: str | None, ignore: str | Iterable[str]) -> Net:
    """A net that goes on without its file, so a warning for stale results goes with it."""
    file = NetFile(path, format=format, net=net, ignore=ignore)
    stale = file._stale_if_decision_free(file._index)  # noqa: SLF001  (this module's own class)
    file.net.diagnostics += stale
    return file.net
