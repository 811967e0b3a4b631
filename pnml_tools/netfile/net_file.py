"""The public face of a user's file of nets. `opened.py` holds its state, and `saving.py` writes into it.

Its methods for stored results are in `stored_access.py`. The modules for saving are imported on use, which keeps a run
that only reads quick.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.io.files import PathOrStream, Source
from pnml_tools.io.origin import FileOrigin, origin_of
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.markedgraph.steady.analysis import MAX_CIRCUITS, Method, analyze_net
from pnml_tools.model.net import Net, copy_net, require_net
from pnml_tools.model.times import TimeLike
from pnml_tools.netfile.opened import OpenedFile
from pnml_tools.netfile.stored_access import StoredResultsAccess
from pnml_tools.netfile.time_options import Servers, TimeOptions, Times, replaced_durations
from pnml_tools.structure.checks.values import require_readable
from pnml_tools.structure.edits.corners import Corner

if TYPE_CHECKING:
    from pnml_tools.netfile.results import FileSummary


class NetFile(StoredResultsAccess):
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

    See Also
    --------
    pnml_tools.read : Read a net that is not to go back into its file.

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
        self._file = OpenedFile(origin_of(path), format, net, ignore)

    def __repr__(self) -> str:
        return f"<NetFile {self._file.origin.name!r}: {pluralize(len(self._file.nets), 'net')}>"

    @property
    def net(self) -> Net:
        """The chosen net, to change or to replace before `save`. A coloured one raises `InputError`."""
        self._file.require_uncoloured()
        return self._file.users_net()

    @net.setter
    def net(self, net: Net) -> None:
        require_net(net)
        self._file.replace_net(net)

    @property
    def nets(self) -> tuple[Net, ...]:
        """All the file's nets. Only changes to the chosen one are saved, so the others are copies."""
        file = self._file
        return tuple(file.users_net() if index == file.index else copy_net(net) for index, net in enumerate(file.nets))

    def summary(self) -> FileSummary:
        """Return the file's format, and each net's counts and timing.

        Returns
        -------
        FileSummary

        Raises
        ------
        InputError
            If the chosen net is coloured, or has a value that could not be read.

        See Also
        --------
        validate : The faults of the file's nets.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> [net.id for net in NetFile("samples/cell.pnml").summary().nets]
        ['cell']
        """
        from pnml_tools.netfile.summary import file_summary

        return file_summary(self._file)

    def validate(self, *, strict: bool = False) -> list[Diagnostic]:
        """Return the faults of all the file's nets, and warnings of stale results, in the order of their lines.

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

        See Also
        --------
        pnml_tools.validate : The faults of one net.
        verify : Check the stored results.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").validate(strict=True)
        []
        """
        from pnml_tools.netfile.summary import file_faults

        return file_faults(self._file, strict=strict)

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

        See Also
        --------
        pnml_tools.with_times : The same for a net without its file.
        override : Set other values.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.set_times(times={"drill": 3})
        >>> file.analyze().cycle_time
        Fraction(5, 1)
        """
        file = self._file
        old = file.chosen_net()
        options = TimeOptions.of(duration, default_duration, times, servers, corner)
        require_readable(old)
        new = options.apply(old)
        file.retime_net(new)
        file.note_options(old)
        file.time_tables.append(times)
        if duration is not None:
            file.losses_in_place += replaced_durations(old, new)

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

        See Also
        --------
        pnml_tools.with_settings : The same for a net without its file.
        set_times : Give the net its times.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.override({"duration.drill": 3})
        >>> file.analyze().cycle_time
        Fraction(5, 1)
        """
        from pnml_tools.structure.edits.settings import net_with

        old = self._file.chosen_net()
        self._file.replace_net(net_with(old, settings))
        self._file.note_options(old)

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

        See Also
        --------
        annotate, save

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> file = NetFile("samples/cell.pnml")
        >>> file.set_times(default_duration=1)
        >>> file.require_values_kept()
        """
        from pnml_tools.netfile.saving import require_values_kept

        require_values_kept(self._file, target)

    def analyze(
        self, *, method: Method = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
    ) -> Analysis:
        """Return the steady state of `net`, with a warning if the file holds the results of another net.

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

        See Also
        --------
        annotate : Also store the results.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").analyze().cycle_time
        Fraction(57, 10)
        """
        file = self._file
        net = file.chosen_net()
        with errors_in_file(file.origin.name):
            analysis = analyze_net(net, method=method, sensitivity=sensitivity, max_circuits=max_circuits)
        stale = [] if file.is_retimed else file.stale_results_warning(file.index)
        return replace(analysis, diagnostics=(*analysis.diagnostics, *stale))

    def annotate(
        self,
        target: PathOrStream | None = None,
        *,
        method: Method = "howard",
        sensitivity: bool = False,
        max_circuits: int = MAX_CIRCUITS,
        force: bool = False,
    ) -> Analysis:
        """Analyse `net`, and save it with its results. Where the file's editor has notes, one shows them there.

        A file of GreatSPN or TINA gets only that note if the target has the same format. Any other file that is not
        PNML is first made into PNML.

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
            As `analyze`, `save` and `require_values_kept` do, and if the target cannot hold results. Nothing is
            written then.

        See Also
        --------
        analyze : Store nothing.
        stored_results, verify : Read and check what was stored.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").annotate("out.pnml").cycle_time
        Fraction(57, 10)
        """
        from pnml_tools.netfile.saving import annotate

        return annotate(
            self._file, target, method=method, sensitivity=sensitivity, max_circuits=max_circuits, force=force
        )

    def annotate_faults(self, target: PathOrStream | None = None, *, force: bool = False) -> None:
        """Write the file with a note that shows the faults of each faulty net in its editor. All other bytes stay.

        A net that is in order gets no note, and loses one of ours that is not true of it.

        Parameters
        ----------
        target : str, path or open file, optional
            By default the file itself. It gets the file's own format.
        force : bool
            Replace an existing file of another kind too.

        Raises
        ------
        InputError
            If the file is not one of PIPE, TAPAAL, GreatSPN or TINA, or `net` has changes that are not saved.

        See Also
        --------
        validate : The faults themselves.
        annotate : Show the results of a net that is in order.

        Examples
        --------
        >>> from pnml_tools import NetFile, read, write
        >>> _ = write(read("samples/shared-robot.pnml"), "robot.net")
        >>> NetFile("robot.net").annotate_faults()
        >>> "Faults: 2" in open("robot.net").read()
        True
        """
        from pnml_tools.netfile.saving import annotate_faults

        annotate_faults(self._file, target, force=force)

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
            Its extension gives the format. By default the file itself, which must be PNML unless only our note goes.
        strip_results : bool
            Remove the stored results, and our note in the drawing. That note also goes if the edit makes it false.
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

        See Also
        --------
        annotate : Save the net with its results.
        pnml_tools.write : Write a net to a new file.

        Examples
        --------
        >>> from pnml_tools import NetFile, order_resource, validate
        >>> file = NetFile("samples/shared-robot.pnml")
        >>> file.net = order_resource(file.net, **validate(file.net)[0].fix.arguments)
        >>> file.save("ordered.pnml")
        ()
        """
        from pnml_tools.netfile.saving import save

        return tuple(save(self._file, target, strip_results=strip_results, prefer_editor=prefer_editor, force=force))


def opened_file_of(file: NetFile) -> OpenedFile:
    """Return the state behind a `NetFile`, for the package's own use."""
    return file._file  # noqa: SLF001  (this module's own class)


def read_net(path: PathOrStream, format: str | None, net: str | None, ignore: str | Iterable[str]) -> Net:
    """Return a file's net. It goes on without its file, so a warning of stale results goes with it."""
    file = OpenedFile(origin_of(path), format, net, ignore)
    stale = file.stale_results_warning(file.index)
    chosen = file.chosen_net()
    chosen.diagnostics += stale
    return chosen
