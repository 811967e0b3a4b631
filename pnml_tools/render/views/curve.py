"""The views of the cycle time as a function of one time: a row for each piece, with its critical circuit."""

from collections.abc import Iterator, Sequence

from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.markedgraph.curve.results import CurvePiece, CycleTimeCurve
from pnml_tools.render.accuracy_text import qualified_cycle_time, range_text
from pnml_tools.render.output import Views, result_json
from pnml_tools.render.text import NO_VALUE, aligned, number_text
from pnml_tools.render.views.circuit_text import circuit_lines


def curve_views(curve: CycleTimeCurve) -> Views:
    """Return the views of a curve."""
    return Views(text=lambda: curve_text(curve), document=lambda: result_json(curve), table=lambda: curve.table)


def curve_title(curve: CycleTimeCurve) -> str:
    """Return what the curve shows, with the unit of both its axes."""
    title = "Cycle time of an iteration" if curve.is_multirate else "Cycle time"
    title += f" against {abbreviate(curve.keys)}"
    if curve.time_unit:
        title += f", in {curve.time_unit}"
    return printable(title)


def curve_text(curve: CycleTimeCurve) -> Iterator[str]:
    """Yield a line for each piece. With uncertain times, the curves at their two ends come first."""
    yield f"{curve_title(curve)}\n"
    if curve.pieces_at_min:
        yield "\nWith the uncertain times at their least:\n"
        yield from _pieces_text(curve.pieces_at_min, curve)
        if curve.pieces_at_max:
            yield "\nAt their greatest:\n"
            yield from _pieces_text(curve.pieces_at_max, curve)
        else:
            yield "\nAt their greatest, the cycle time has no upper end.\n"
        yield "\nAt the nominal times:"
    yield "\n"
    yield from _pieces_text(curve.pieces, curve)


def _pieces_text(pieces: Sequence[CurvePiece], curve: CycleTimeCurve) -> Iterator[str]:
    """Yield the table of one of the curves of a result."""
    has_random_times = curve.accuracy in ("upper-bound", "estimate")
    cycle_time_title = qualified_cycle_time("cycle time", "upper-bound" if has_random_times else "exact")
    rows = [["from", "to", cycle_time_title, "slope", "critical circuit, with its time at the start"]]
    for piece, circuit in zip(pieces, circuit_texts(pieces)):
        cycle_times = range_text(piece.cycle_time, piece.cycle_time_at_end)
        rows.append([number_text(piece.start), number_text(piece.end), cycle_times, number_text(piece.slope), circuit])
    return aligned(rows, [True, True, True, True, False])


def circuit_texts(pieces: Sequence[CurvePiece]) -> list[str]:
    """Return the critical circuit of each piece as a line."""
    lines = iter(circuit_lines([piece.circuit for piece in pieces if piece.circuit]))
    return [next(lines) if piece.circuit else NO_VALUE for piece in pieces]
