"""The table of a batch that compares many files with one: which are the same, and how the others differ."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from pnml_tools.batch.results import BatchRow, DiffRow
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import assumptions_in, errors
from pnml_tools.diagnostics.wording import abbreviate, printable
from pnml_tools.render.accuracy_text import qualified_cycle_time, time_range_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.text import aligned, number_text, time_text
from pnml_tools.render.views.diff import change_line

_HEADINGS = ("file", "same", "cycle time", "changes")
_VERDICTS = {True: "yes", False: "no", None: "unknown"}
_MOST_CHANGES_IN_TEXT = 3


def diff_rows_text(rows: Iterable[DiffRow], audience: Audience) -> Iterator[str]:
    """Yield a table with each file's verdict and cycle time, and a line for each of its first changes."""
    lines = [_HEADINGS]
    for row in rows:
        if row.ok:
            remarks = change_lines(row, audience, most=_MOST_CHANGES_IN_TEXT)
        else:
            remarks = [printable(errors(row.diagnostics)[0].message)]
        if row.ok and row.same is None:
            remarks = [audience.hint("raise-time-limit")]
        first_remark, *further_remarks = remarks or [""]
        verdict = _VERDICTS[row.same] if row.ok else "failed"
        lines.append((printable(row.file), verdict, _cycle_time_cell(row), first_remark))
        lines += [("", "", "", remark) for remark in further_remarks]
    return aligned(lines, [False] * len(_HEADINGS))


def change_lines(row: DiffRow, audience: Audience, *, most: int | None = None) -> list[str]:
    """Return a row's changes in words, up to `most`, and then how many more there are."""
    lines = [change_line(change, row.changes_unit, audience) for change in row.changes[:most]]
    unlisted = (row.change_count or 0) - len(lines)
    if unlisted:
        lines.append(f"... and {unlisted:,} more")
    return lines


def assumptions_by_file(rows: Iterable[BatchRow]) -> list[str]:
    """Return each assumption of the rows once, with the files that it holds for.

    That random times count as their means is left out, since the table marks each such cycle time.
    """
    files: defaultdict[str, list[str]] = defaultdict(list)
    for row in rows:
        for assumption in assumptions_in([each for each in row.diagnostics if each.code != Code.STOCHASTIC]):
            files[assumption].append(row.file)
    return [f"{assumption}: {abbreviate(names)}" for assumption, names in files.items()]


def _cycle_time_cell(row: BatchRow) -> str:
    """Return the exact mean of a row's random cycle time where that is known, and else its cycle time."""
    if row.mean_cycle_time is None:
        return row_cycle_time_text(row)
    unit = f" {printable(row.time_unit)}" if row.time_unit else ""
    return f"{number_text(row.mean_cycle_time)}{unit} on average"


def row_cycle_time_text(row: BatchRow) -> str:
    """Return a row's cycle time with its unit, as a bound or a range if it is one."""
    if row.cycle_time is None:
        return "none"
    if row.range_min is None or row.accuracy == "exact":
        nominal_text = time_text(row.cycle_time, row.time_unit)
        return qualified_cycle_time(nominal_text, "upper-bound" if row.is_lower_bound else "exact")
    if row.is_lower_bound:
        return f"at least {time_text(row.range_min, row.time_unit)}"
    return time_range_text(row.range_min, row.range_max, row.time_unit)
