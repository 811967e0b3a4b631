"""Bringing a net back from an editor."""

from pnml_tools.io.files import PathOrStream
from pnml_tools.model.net import Net, require_net


def with_editor_changes(
    original: Net, saved: PathOrStream, *, format: str | None = None, round_to: int | None = None
) -> Net:
    """A net with only the changes that were made in an editor, after it was written for that editor.

    An editor saves only what it can hold. Whatever was not changed there is the original's again: its unit, exact
    times, distributions, windows, capacities and names.

    Parameters
    ----------
    original : Net
        The net as it was given to `write`. It is not changed.
    saved : str, path or open file
        The file that the editor saved.
    format : str, optional
        That of `saved`, by a name from `list_formats`; by default it is told from the content.
    round_to : int, optional
        As it was given to `write`. The times that were not changed come back unrounded.

    Returns
    -------
    Net
        A note among its `diagnostics` lists the changes.

    Raises
    ------
    InputError
        If the saved file cannot be read whole, or was not written from this net.
    NetError
        If an id is repeated, or an arc does not join a place and a transition.

    See Also
    --------
    write : Write a net for an editor.
    diff : The changes, with their values.

    Examples
    --------
    >>> from pathlib import Path
    >>> from pnml_tools import read, with_editor_changes, write
    >>> cell = read("samples/cell.pnml")
    >>> _ = write(cell, "cell.json")
    >>> _ = Path("saved.json").write_text(Path("cell.json").read_text().replace("3.7", "4.5"))
    >>> changed = with_editor_changes(cell, "saved.json")
    >>> changed.transition("drill").duration, changed.time_unit
    (Fraction(9, 2), 'min')
    """
    from pnml_tools.netfile.round_trip.merge import merge_saved_file

    require_net(original)
    return merge_saved_file(original, saved, format, round_to)
