"""The formats and dialects as a result.

A feature is something that a net may use and a format may lack, such as arc weights. A dialect is one editor's way of
writing PNML.
"""

from dataclasses import dataclass

from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.pnml.dialects import DIALECTS
from pnml_tools.formats.pnml.write.writer import WRITTEN
from pnml_tools.formats.registry import FORMATS
from pnml_tools.results.result import Result
from pnml_tools.results.table import RowsById


@dataclass(frozen=True, kw_only=True)
class FormatRow(Result):
    """A format of nets: whether it is read and written, and which features it holds.

    Attributes
    ----------
    title : str
    extensions : tuple of str
    read, write : bool
    holds : tuple of str
        The features of a net that the format can store.

    See Also
    --------
    FormatList : The result that holds one for each format.

    Examples
    --------
    >>> from pnml_tools import list_formats
    >>> list_formats().formats["pnml"].write
    True
    """

    title: str
    extensions: tuple[str, ...]
    read: bool
    write: bool
    holds: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DialectRow(Result):
    """A dialect of PNML: the editor that saves it, and whether it is written too.

    Attributes
    ----------
    editor : str
    write : bool

    See Also
    --------
    FormatList : The result that holds one for each dialect.

    Examples
    --------
    >>> from pnml_tools import list_formats
    >>> list_formats().dialects["pipe"].write
    True
    """

    editor: str
    write: bool


@dataclass(frozen=True, kw_only=True)
class FormatList(Result):
    """What can be read and written. Its tables are "formats" and "dialects".

    Attributes
    ----------
    formats : mapping of name to FormatRow
    dialects : mapping of name to DialectRow

    See Also
    --------
    list_formats : Returns this result.

    Examples
    --------
    >>> from pnml_tools import list_formats
    >>> [name for name, dialect in list_formats().dialects.items() if dialect.write]
    ['tapaal', 'pipe', 'woped', 'tina', 'prom', 'pm4py', 'iso']
    """

    formats: RowsById[FormatRow]
    dialects: RowsById[DialectRow]


def format_list() -> FormatList:
    """Return the tables of all formats and of all dialects of PNML."""
    formats = {
        file_format.name: FormatRow(
            title=file_format.title,
            extensions=file_format.suffixes,
            read="r" in file_format.modes,
            write="w" in file_format.modes,
            holds=tuple(feature for feature in FEATURES if feature in file_format.features),
        )
        for file_format in FORMATS
    }
    dialects = {dialect.name: DialectRow(editor=dialect.editor, write=dialect.name in WRITTEN) for dialect in DIALECTS}
    return FormatList(
        formats=RowsById.of("name", formats, FormatRow), dialects=RowsById.of("name", dialects, DialectRow)
    )
