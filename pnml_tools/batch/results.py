"""What a batch says about each file."""

from dataclasses import dataclass, field
from fractions import Fraction

from ..model.diagnostics import Diagnostic
from ..model.results import Result


@dataclass(frozen=True, kw_only=True)
class BatchRow(Result):
    """The outcome for one file of a batch.

    Attributes
    ----------
    file : str
    ok : bool
        Whether no diagnostic is an error.
    cycle_time : Fraction or None
    output : str or None
        The file that was written.
    diagnostics : tuple of Diagnostic

    Examples
    --------
    >>> from pnml_tools import Batch
    >>> [(row.ok, row.cycle_time) for row in Batch("samples/cell.pnml").run()]
    [(True, Fraction(57, 10))]
    """

    file: str
    ok: bool
    cycle_time: Fraction | None
    output: str | None
    diagnostics: tuple[Diagnostic, ...] = field(repr=False)
