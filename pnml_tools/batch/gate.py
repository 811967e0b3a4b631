"""Fails a net that is too slow."""

import os
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from ..formats.shared.files import PathOrStream, name_of_file, read_source
from ..markedgraph.results import Analysis
from ..model.codes import Code
from ..model.diagnostics import Diagnostic, InputError, NetError, Severity, input_error
from ..model.times import TimeLike, approximate, format_time, given_time, parse_time
from ..model.units import conversion_factor
from ..model.wording import quoted
from ..netfile.net_file import NetFile
from ..netfile.time_options import Servers, Times
from ..structure.corners import Corner
from .results import BatchRow
from .stored_rows import are_rows, parse_rows

_WITH_UNIT = re.compile(r"(.*[0-9.])\s*([^\W\d]+)\s*")


class _Limit(NamedTuple):
    time: Fraction
    unit: str | None
    what: str
    #: Whether it went through a float, as in rows whose times are not exact.
    is_rounded: bool = False


class Gate:
    """The cycle times that a net must not pass.

    Parameters
    ----------
    max_cycle_time : number or str, optional
        In the net's own unit, unless it names one, as "90 s" does.
    baseline : str, path or open file, optional
        A net, or the rows of an earlier batch, in which each file has its own limit.
    duration, default_duration, times, servers, corner
        As for `with_times`, for a baseline that is a net.
    ignore : str or iterable of str
        As for `read`, for a baseline that is a net.

    Raises
    ------
    InputError
        If the time is no time, or the baseline cannot be read or has no cycle time.

    Examples
    --------
    >>> from pnml_tools import Gate, analyze, read
    >>> Gate(max_cycle_time="300 s").check(analyze(read("samples/cell.pnml")))[0].message
    'the cycle time 5.7 min is more than the limit, 5 min'
    """

    def __init__(
        self,
        *,
        max_cycle_time: TimeLike | None = None,
        baseline: PathOrStream | None = None,
        duration: TimeLike | None = None,
        default_duration: TimeLike | None = None,
        times: Times | None = None,
        servers: Servers | None = None,
        corner: Corner | None = None,
        ignore: str | Iterable[str] = (),
    ) -> None:
        self._limits = [] if max_cycle_time is None else [_given_limit(max_cycle_time)]
        self._by_file: dict[str, _Limit] | None = None
        if baseline is None:
            return
        source, what = read_source(baseline), f"that of the baseline {quoted(name_of_file(baseline))}"
        if are_rows(source.text):
            self._by_file = _row_limits(source.text, what, source.file)
            return
        file = NetFile(source, ignore=ignore)
        file.set_times(duration=duration, default_duration=default_duration, times=times, servers=servers, corner=corner)
        try:
            result = file.analyze()
        except NetError as error:  # That is a fault of the call, and no verdict on the net under test.
            raise InputError(error.diagnostics) from None
        self._limits.append(_Limit(result.cycle_time, result.time_unit, what))

    def __repr__(self) -> str:
        limits = [*self._limits, *(self._by_file or {}).values()]
        times = (f"{format_time(each.time)} {each.unit or ''}".strip() for each in limits)
        return f"<Gate: {', '.join(times)}>"

    def check(self, result: Analysis | BatchRow, file: str | None = None) -> list[Diagnostic]:
        """Hold a result against the limits, in one unit.

        Parameters
        ----------
        result : Analysis or BatchRow
        file : str, optional
            The net's file, by which its row in the baseline is found.

        Returns
        -------
        list of Diagnostic
            The error "too-slow" for each limit that is passed; a warning if the baseline has no row for the file.

        Examples
        --------
        >>> from pnml_tools import Gate, analyze, read
        >>> Gate(baseline="samples/cell.pnml").check(analyze(read("samples/cell.pnml")))
        []
        """

        def diagnostic(severity: Severity, code: Code, message: str) -> Diagnostic:
            return Diagnostic(code=code, severity=severity, message=message, file=file)

        found, limits, time = [], list(self._limits), result.cycle_time
        if time is None:
            return []
        if self._by_file is not None:
            if limit := self._by_file.get(os.path.realpath(file or "")):
                limits.append(limit)
            else:
                found.append(diagnostic("warning", Code.NOT_COMPUTED, "the baseline has no cycle time for this file"))
        for limit in limits:
            factor, unit = conversion_factor(limit.unit, result.time_unit), result.time_unit or limit.unit
            if factor is None:
                message = (
                    f"the cycle time is in {quoted(unit or '')}, but {limit.what} is in {quoted(limit.unit or '')}"
                )
                found.append(diagnostic("error", Code.TOO_SLOW, f"{message}, so it is not known to be kept"))
            elif time > limit.time * factor and not (limit.is_rounded and _as_float(time / factor) == limit.time):
                ours, most = (f"{format_time(each)} {unit or ''}".strip() for each in (time, limit.time * factor))
                found.append(
                    diagnostic("error", Code.TOO_SLOW, f"the cycle time {ours} is more than {limit.what}, {most}")
                )
        return found


def _as_float(time: Fraction) -> Fraction:
    return parse_time(approximate(time))


def _given_limit(value: TimeLike) -> _Limit:
    with_unit = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    time, unit = with_unit.groups() if with_unit else (value, None)
    return _Limit(given_time(time, "the greatest cycle time"), unit, "the limit")


def _row_limits(text: str, what: str, file: str | None) -> dict[str, _Limit]:
    try:
        return {
            os.path.realpath(row["file"]): _Limit(parse_time(row["cycle_time"]), row.get("time_unit"), what, True)
            for row in parse_rows(text, as_csv=not text.lstrip().startswith("{"))
            if row.get("cycle_time") is not None
        }
    except ValueError as error:
        raise input_error(Code.SYNTAX, f"the baseline's rows are damaged: {error}", file=file) from None
