"""The formats and dialects as a result."""

from dataclasses import dataclass

from pnml_tools.formats.core.features import FEATURES
from pnml_tools.formats.pnml.dialects import DIALECTS
from pnml_tools.formats.pnml.write.writer import WRITTEN
from pnml_tools.formats.registry import FORMATS
from pnml_tools.results.result import Result
from pnml_tools.results.table import RowsById


@dataclass(frozen=True, kw_only=True)
class FormatRow(Result):
    title: str
    extensions: tuple[str, ...]
    read: bool
    write: bool
    holds: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class DialectRow(Result):
    editor: str
    write: bool


@dataclass(frozen=True, kw_only=True)
class FormatList(Result):
    """What can be read and written. Its tables are "formats" and "dialects".

    Attributes
    ----------
    formats : mapping of name to record
        With `title`, `extensions`, `read`, `write`, and the features that it `holds`.
    dialects : mapping of name to record
        With `editor` and `write`. All are read.

    Examples
    --------
    >>> from pnml_tools import list_formats
    >>> [name for name, dialect in list_formats().dialects.items() if dialect.write]
    ['tapaal', 'pipe', 'woped', 'tina', 'prom', 'pm4py', 'iso']
    """

    formats: RowsById[FormatRow]
    dialects: RowsById[DialectRow]


def format_list() -> FormatList:
    formats = {
        row.name: FormatRow(
            title=row.title,
            extensions=row.suffixes,
            read="r" in row.modes,
            write="w" in row.modes,
            holds=tuple(feature for feature in FEATURES if feature in row.features),
        )
        for row in FORMATS
    }
    dialects = {each.name: DialectRow(editor=each.editor, write=each.name in WRITTEN) for each in DIALECTS}
    return FormatList(
        formats=RowsById.of("name", formats, FormatRow), dialects=RowsById.of("name", dialects, DialectRow)
    )
