"""The methods of `NetFile` that read, check and renew the results which a file holds.

The modules that do the work are imported on use, which keeps a run that only reads the net quick.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.netfile.opened import OpenedFile

if TYPE_CHECKING:
    from pnml_tools.netfile.results import StoredResults


class StoredResultsAccess:
    """The part of `NetFile` that deals with the file as it is saved, whatever the user has done to its net."""

    _file: OpenedFile

    def stored_results(self) -> StoredResults | None:
        """Return the results that the file holds for the chosen net, and whether they are right. Nothing is solved.

        Returns
        -------
        StoredResults or None
            None if it holds none.

        Raises
        ------
        InputError
            If they are of a later format version.

        See Also
        --------
        annotate : Store results.
        verify : Check those of all the file's nets.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/shared-robot.pnml").stored_results() is None
        True
        """
        from pnml_tools.netfile.stored.verification import stored_results_of

        file = self._file
        return stored_results_of(file.document(), file.index) if file.has_results(file.index) else None

    def stored_assumptions(self) -> tuple[str, ...]:
        """Return what the stored results of all nets assume, or of the one that was named. Nothing is checked.

        Returns
        -------
        tuple of str

        Raises
        ------
        InputError
            If another program has changed the file since it was saved.

        See Also
        --------
        stored_results : The results themselves.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/cell.pnml").stored_assumptions()
        ()
        """
        from pnml_tools.netfile.verifying import stored_assumptions

        return stored_assumptions(self._file)

    def verify(self) -> list[Diagnostic]:
        """Check the stored results by their certificate, against the nets as they are saved: all, unless one was named.

        What our note in an editor's drawing says is worked out again, and compared.

        Returns
        -------
        list of Diagnostic
            The results hold if none has the severity "error".

        Raises
        ------
        InputError
            If they are of a later format version.

        See Also
        --------
        renew_results : Replace those that do not hold.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> [diagnostic.code for diagnostic in NetFile("samples/shared-robot.pnml").verify()]
        ['no-results']
        """
        from pnml_tools.netfile.verifying import verify

        return verify(self._file)

    def renew_results(self) -> bool:
        """Annotate again, in place, each net whose stored results or note do not hold. Other nets stay as they are.

        Returns
        -------
        bool
            Whether the file was changed.

        Raises
        ------
        NetError, InputError
            As `annotate` does. The file is then left as it was.

        See Also
        --------
        verify : Only check them.

        Examples
        --------
        >>> from pnml_tools import NetFile
        >>> NetFile("samples/shared-robot.pnml").renew_results()
        False
        """
        from pnml_tools.netfile.verifying import renew

        return renew(self._file)
