"""A sweep's output against its first key as a chart in SVG, with a line for each combination of the other keys."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.batch.results import Sweep, SweepRow
from pnml_tools.diagnostics.codes import Code
from pnml_tools.io.xml.markup import escape
from pnml_tools.render.svg.canvas import svg_document, text_element, text_width, ticks
from pnml_tools.render.text import cell_text, rounded_text

_LEFT, _TOP, _WIDTH, _HEIGHT, _COLOURS, _MOST_LINES = 70, 36, 560, 260, 7, 14
#: A chart travels without the command's warnings.
_CAVEATS = {
    Code.BETTER_ORDER: "The order of turns is fixed here, and is a limit too: another gives more.",
    Code.STOCHASTIC: "These figures are for mean times. A simulation gives the true output.",
}


def sweep_svg(result: Sweep) -> str:
    first, *others = result.rows[0].values
    lines: dict[str, list[SweepRow]] = {}
    for row in result.rows:
        lines.setdefault(", ".join(f"{key} = {cell_text(key, row.values[key])}" for key in others), []).append(row)
    chart = _Chart(result, first)
    body = [text_element(12, 20, chart.title, "heading"), *chart.axes()]
    top = _TOP + _HEIGHT + 44
    for number, (name, rows) in enumerate(list(lines.items())[:_MOST_LINES]):
        style = f"series colour{number % _COLOURS}{' dashed' * (number >= _COLOURS)}"
        body.append(f'<g class="{style}">{"".join(chart.line(rows))}</g>')
        if name:
            top += 18
            body += [f'<g class="{style}"><path d="M{_LEFT} {top - 4}h24"/></g>', text_element(_LEFT + 32, top, name)]
    notes = [f"This shows {_MOST_LINES} of {len(lines):,} lines."] * (len(lines) > _MOST_LINES)
    notes += ["A gap is a variant that fails."] * any(row.output is None for row in result.rows)
    if any(row.accuracy == "range" for row in result.rows):
        notes.append("The line is for the nominal times, and a bar is the range that the uncertain times allow.")
    elif any(row.low != row.high for row in result.rows):
        notes.append("Bars are 95% intervals.")
    notes += [caveat for code, caveat in _CAVEATS.items() if any(each.code == code for each in result.diagnostics)]
    for note in notes:
        top += 20
        body.append(text_element(12, top, note, "caption"))
    width = max(_WIDTH + 30, *(text_width(name, 12) + 44 for name in lines))
    return svg_document((0, 0, _LEFT + width, top + 10), chart.title, body)


class _Chart:
    def __init__(self, result: Sweep, key: str) -> None:
        self._key, self._demand = key, result.demand
        rows = [row for row in result.rows if row.output]
        fields = ["per_period"] * bool(result.demand) + ["per_hour", "output"]
        self._field = next(name for name in fields if all(getattr(row, name) for row in rows))
        per = {"per_period": "in the period of the demand", "per_hour": "per hour"}
        self.title = f"Output: {result.output_of} {per.get(self._field, 'per ' + (result.time_unit or 'time unit'))}"
        tops = [self._scaled(row, row.high) for row in rows] + [result.demand or Fraction(0)]
        self._ceiling = (max(tops) or Fraction(1)) * Fraction(11, 10)
        self._values = list(dict.fromkeys(cell_text(key, row.values[key]) for row in result.rows))
        numbers = [value for row in result.rows if isinstance(value := row.values[key], (int, Fraction))]
        is_scale = len(numbers) == len(result.rows) and len(self._values) > 1
        self._range = (Fraction(min(numbers)), Fraction(max(numbers))) if is_scale else None

    def _scaled(self, row: SweepRow, rate: Fraction | float | None) -> Fraction:
        return Fraction(getattr(row, self._field)) * Fraction(rate or 0) / Fraction(row.output or 1)

    def _x(self, value: object) -> float:
        if self._range and isinstance(value, (int, Fraction)):
            share = float((value - self._range[0]) / (self._range[1] - self._range[0]))
        else:
            share = (self._values.index(cell_text(self._key, value)) + 0.5) / len(self._values)
        return _LEFT + 20 + share * (_WIDTH - 40)

    def _y(self, output: Fraction) -> float:
        return _TOP + _HEIGHT * (1 - float(output / self._ceiling))

    def axes(self) -> Iterator[str]:
        for tick in ticks(Fraction(0), self._ceiling, 7):
            yield f'<path class="grid" d="M{_LEFT} {self._y(tick):.1f}h{_WIDTH}"/>'
            yield text_element(_LEFT - 8, self._y(tick) + 4, rounded_text(tick), "time end")
        marks: list[Fraction] | list[str] = self._values[:: 1 + len(self._values) // 10]
        if self._range:
            is_whole = all(value.isdigit() for value in self._values)
            marks = [tick for tick in ticks(*self._range, 10) if tick.denominator == 1 or not is_whole]
        for mark in marks:
            yield text_element(self._x(mark), _TOP + _HEIGHT + 16, cell_text(self._key, mark), "time middle")
        yield text_element(_LEFT + _WIDTH / 2, _TOP + _HEIGHT + 36, self._key, "middle")
        if self._demand and self._field == "per_period":
            yield f'<path class="demand" d="M{_LEFT} {self._y(self._demand):.1f}h{_WIDTH}"/>'
            yield text_element(_LEFT + 4, self._y(self._demand) - 5, f"demand: {rounded_text(self._demand)}", "caption")

    def line(self, rows: list[SweepRow]) -> Iterator[str]:
        path, pen = "", "M"
        for row in sorted(rows, key=lambda row: self._x(row.values[self._key])):
            if not row.output:
                pen = "M"
                continue
            x, value = self._x(row.values[self._key]), self._scaled(row, row.output)
            path, pen = f"{path}{pen}{x:.1f} {self._y(value):.1f}", "L"
            low, high = (self._y(self._scaled(row, end)) for end in (row.low, row.high or row.output))
            title = escape(f"{cell_text(self._key, row.values[self._key])}: {rounded_text(value)}")
            yield f'<path d="M{x:.1f} {low:.1f}V{high:.1f}"/>' if low != high else ""
            yield f'<circle cx="{x:.1f}" cy="{self._y(value):.1f}" r="3.5"><title>{title}</title></circle>'
        yield f'<path d="{path}"/>' if path else ""
