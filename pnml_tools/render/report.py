"""A net or a shop as one HTML file that needs nothing else, and results for a notebook."""

from __future__ import annotations

import base64
import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from ..fms.results import FixtureCurvePoint, ShopAnalysis
from ..markedgraph.results import Analysis
from ..model.diagnostics import Diagnostic, errors
from ..model.fixes import Fix
from ..model.net import Net
from ..model.table import Table
from ..model.times import approximate
from ..model.wording import pluralize
from .analysis_text import headline
from .canvas import asset
from .curve import curve_svg
from .hints import command_hint, with_command_hint
from .picture import net_svg
from .shop_text import shop_headline, shop_tables
from .text import MOST_ROWS, cell_text, percent

_MOST_ROWS, _MOST_NODES, _MOST_MESSAGES = 1000, 1200, 200


@dataclass(frozen=True, kw_only=True)
class ReportData:
    """A net with its results, or with the reasons why it has none; and a shop's figures, if it is a shop's net."""

    net: Net
    diagnostics: tuple[Diagnostic, ...]
    result: Analysis | None = None
    gantt: str | None = None
    shop: ShopAnalysis | None = None
    fixture_curve: Sequence[FixtureCurvePoint] = ()
    fixtures: int = 0


@cache
def _templates() -> Environment:
    return Environment(
        loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def _grid(title: str, table: Table, total: int, which: str, nodes: Sequence[str] | None = None) -> dict[str, Any]:
    """A table for the template: each cell's text, and the number by which it sorts."""
    names = list(table.columns)
    rows = [
        {
            "node": nodes[index] if nodes else row[0] if names[0] == "id" else None,
            "critical": "critical" in names and row[names.index("critical")],
            "cells": [
                (cell_text(name, value), approximate(Fraction(value)) if type(value) in (int, Fraction) else None)
                for name, value in zip(names, row)
            ],
        }
        for index, row in enumerate(table.rows())
    ]
    note = (
        f"This lists {len(rows):,} of {total:,}, {which}. The JSON and CSV forms have all."
        if len(rows) < total
        else None
    )
    return {"title": title, "columns": [name.replace("_", " ") for name in names], "rows": rows, "note": note}


def _net_grids(result: Analysis, most: int) -> list[dict[str, Any]]:
    transitions = result.transitions.table.without("recurrence", *(() if result.is_multirate else ("repetitions",)))
    places = result.places.table
    return [
        _grid("Transitions", transitions.least(most, "slack"), len(transitions), "those with the least slack"),
        _grid("Places", places.least(most, "wait"), len(places), "those with the least wait"),
    ]


def _shop_grids(shop: ShopAnalysis, most: int, operations: list[str] | None) -> list[dict[str, Any]]:
    return [
        _grid(
            name.capitalize(),
            table.head(most),
            len(table),
            "the first",
            operations if name == "operations" else None,
        )
        for name, table in shop_tables(shop).items()
    ]


def _curve(shop: ShopAnalysis, curve: Sequence[FixtureCurvePoint], fixtures: int) -> Markup | None:
    rate = shop.parts_per_hour or shop.throughput
    if not rate:
        return None
    points = [(total, rate * shop.cycle_time / time, proved) for total, time, proved in curve if time]
    name = f"Parts per {'hour' if shop.parts_per_hour else shop.time_unit or 'time unit'}"
    return Markup(curve_svg(points, (fixtures, rate), name)) if points else None


def report_html(data: ReportData, *, for_command: bool) -> str:
    net, result, shop = data.net, data.result, data.shop
    picture, excerpt = net_svg(net, result, data.diagnostics, most=_MOST_NODES)
    spell: Callable[[Fix], str] = command_hint if for_command else str
    listed = data.diagnostics[:_MOST_MESSAGES]
    answer: list[tuple[str, str | None]] = [
        ("No result", f"The net has {pluralize(len(errors(data.diagnostics)), 'error')}, listed below.")
    ]
    grids, equations = [], []
    if result:
        answer = shop_headline(shop, spell) if shop else headline(result, spell)
        grids = _shop_grids(shop, _MOST_ROWS, list(result.transitions)) if shop else []
        grids += _net_grids(result, _MOST_ROWS)
        chosen = result.transitions.table.least(_MOST_ROWS, "slack").only("id", "recurrence")
        equations = [(key, text if len(text) < 600 else f"{text[:600]}…") for key, text in chosen.rows()]
    script = asset("report.js")
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=net.name or os.path.basename(net.file or net.id),
            size=f"{pluralize(len(net.transitions), 'transition')}, {pluralize(len(net.places), 'place')}",
            answer=answer,
            picture=Markup(picture),
            excerpt=excerpt,
            gantt=data.gantt and Markup(data.gantt),
            bars=[
                (name, float(m.utilization or 0), percent(m.utilization), m.utilization == 1)
                for name, m in shop.machines.items()
            ][:_MOST_ROWS]
            if shop
            else [],
            curve=_curve(shop, data.fixture_curve, data.fixtures) if shop else None,
            grids=grids,
            equations=equations,
            more_equations=len(net.transitions) - len(equations),
            diagnostics=list(map(with_command_hint, listed)) if for_command else listed,
            more_diagnostics=len(data.diagnostics[_MOST_MESSAGES:]),
            style=Markup(asset("report.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def result_html(result: Analysis | ShopAnalysis) -> str:
    """The answer and the main tables, for a notebook."""
    answer, grids = (
        (headline(result, str), _net_grids(result, MOST_ROWS))
        if isinstance(result, Analysis)
        else (shop_headline(result, str), _shop_grids(result, MOST_ROWS, None)[:2])
    )
    return (
        _templates()
        .get_template("result.html")
        .render(answer=answer, grids=grids, diagnostics=result.diagnostics[:MOST_ROWS])
    )
