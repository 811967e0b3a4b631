"""A shop's output against its number of fixtures, as a chart in SVG."""

from __future__ import annotations

from fractions import Fraction

from pnml_tools.io.xml.markup import escape
from pnml_tools.render.svg.canvas import svg_document, text_element, ticks
from pnml_tools.render.text import rounded_text

_LEFT, _TOP, _WIDTH, _HEIGHT = 70, 34, 560, 200


def curve_svg(points: list[tuple[int, Fraction, bool]], present: tuple[int, Fraction], rate_name: str) -> str:
    """`points` are totals with their best rate and whether it is proved; `present` is the shop as it is."""
    totals = [total for total, _, _ in points]
    low, high = min(totals), max(*totals, min(totals) + 1)
    ceiling = max(present[1], *(rate for _, rate, _ in points)) * Fraction(11, 10)

    def x(total: int) -> float:
        return _LEFT + 20 + (total - low) / (high - low) * (_WIDTH - 40)

    def y(rate: Fraction) -> float:
        return _TOP + _HEIGHT * (1 - float(rate / ceiling))

    body = [text_element(12, 20, f"{rate_name}, with the fixtures shared at best", "heading")]
    for tick in ticks(Fraction(0), ceiling, 6):
        body.append(f'<path class="grid" d="M{_LEFT} {y(tick):.1f}h{_WIDTH}"/>')
        body.append(text_element(_LEFT - 8, y(tick) + 4, rounded_text(tick), "time end"))
    line = " ".join(f"{x(total):.1f},{y(rate):.1f}" for total, rate, _ in points)
    body.append(f'<polyline class="curve" points="{line}"/>')
    for total, rate, proved in points:
        title = escape(f"{total} fixtures: {rounded_text(rate)}{'' if proved else ', the best found'}")
        body.append(
            f'<circle class="point{" proved" * proved}" cx="{x(total):.1f}" '
            f'cy="{y(rate):.1f}" r="4"><title>{title}</title></circle>'
        )
        body.append(text_element(x(total), _TOP + _HEIGHT + 16, str(total), "time middle"))
    key = f"Fixtures in all. Filled: proved best. Hollow: best found. The shop has {present[0]}"
    if present[0] <= high:
        key += " (the diamond)"
        body.append(f'<path class="present" d="M{x(present[0]):.1f} {y(present[1]) - 9:.1f}l9 9l-9 9l-9 -9z"/>')
    body.append(text_element(12, _TOP + _HEIGHT + 38, f"{key}.", "caption"))
    return svg_document((0, 0, _LEFT + _WIDTH + 20, _TOP + _HEIGHT + 52), "Output against fixtures", body)
