"""A net or a shop as one HTML file that needs nothing else, and results for a notebook."""

from __future__ import annotations

import base64
import hashlib
import os
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from ..fms.analysis.analysis import ShopAnalysis
from ..fms.search.optimizer import fixture_curve
from ..fms.shop import fixture_counts
from ..markedgraph.results import Analysis
from ..model.diagnostics import errors, pluralize
from ..model.times import approximate
from .canvas import asset
from .curve import curve_svg
from .shop_text import shop_headline, shop_tables
from .subject import Subject
from .tables import Table, place_table, transition_table
from .text import MOST_ROWS, cell_text, headline, percent

_MOST_ROWS, _MOST_NODES, _MOST_MESSAGES = 1000, 1200, 200


@cache
def _templates() -> Environment:
    return Environment(
        loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def _grid(title: str, table: Table, total: int, which: str, nodes: list[str] | None = None) -> dict[str, Any]:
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
        for index, row in zip(table.indices, table.rows())
    ]
    note = (
        f"This lists {len(rows):,} of {total:,}, {which}. The JSON and CSV forms have all."
        if len(rows) < total
        else None
    )
    return {"title": title, "columns": [name.replace("_", " ") for name in names], "rows": rows, "note": note}


def _net_grids(result: Analysis, most: int) -> list[dict[str, Any]]:
    steady = result._columns.steady
    transitions = transition_table(result).without(
        "recurrence", *(() if steady.live.is_multirate else ("repetitions",))
    )
    return [
        _grid("Transitions", transitions.least(most, steady.slack), len(steady.slack), "those with the least slack"),
        _grid("Places", place_table(result).least(most, steady.wait), len(steady.wait), "those with the least wait"),
    ]


def _shop_grids(shop: ShopAnalysis, most: int, operations: list[str] | None) -> list[dict[str, Any]]:
    return [
        _grid(
            name.capitalize(),
            replace(table, indices=table.indices[:most]),
            len(table.indices),
            "the first",
            operations if name == "operations" else None,
        )
        for name, table in shop_tables(shop).items()
    ]


def _curve(figures: ShopAnalysis) -> Markup | None:
    shop = figures._timetable.shop_graph.shop
    rate = figures.parts_per_hour or figures.throughput
    if not rate:
        return None
    points = [(total, rate * figures.cycle_time / time, proved) for total, time, proved in fixture_curve(shop) if time]
    name = f"Parts per {'hour' if figures.parts_per_hour else shop.time_unit or 'time unit'}"
    return Markup(curve_svg(points, (sum(fixture_counts(shop).values()), rate), name)) if points else None


def report_html(subject: Subject) -> str:
    net, result, shop = subject.net, subject.result, subject.shop
    picture, excerpt = subject.picture(_MOST_NODES)
    answer: list[tuple[str, str | None]] = [
        ("No result", f"The net has {pluralize(len(errors(subject.diagnostics)), 'error')}, listed below.")
    ]
    grids, equations = [], []
    if result:
        answer = shop_headline(shop) if shop else headline(result)
        grids = _shop_grids(shop, _MOST_ROWS, result._columns.steady.graph.ids) if shop else []
        grids += _net_grids(result, _MOST_ROWS)
        chosen = transition_table(result).only("id", "recurrence").least(_MOST_ROWS, result._columns.steady.slack)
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
            gantt=Markup(subject.gantt()) if result else None,
            bars=[
                (name, float(m.utilization or 0), percent(m.utilization), m.utilization == 1)
                for name, m in shop.machines.items()
            ][:_MOST_ROWS]
            if shop
            else [],
            curve=_curve(shop) if shop else None,
            grids=grids,
            equations=equations,
            more_equations=len(net.transitions) - len(equations),
            diagnostics=subject.diagnostics[:_MOST_MESSAGES],
            more_diagnostics=len(subject.diagnostics[_MOST_MESSAGES:]),
            style=Markup(asset("report.css")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def result_html(result: Analysis | ShopAnalysis) -> str:
    """The answer and the main tables, for a notebook."""
    answer, grids = (
        (headline(result), _net_grids(result, MOST_ROWS))
        if isinstance(result, Analysis)
        else (shop_headline(result), _shop_grids(result, MOST_ROWS, None)[:2])
    )
    return (
        _templates()
        .get_template("result.html")
        .render(answer=answer, grids=grids, diagnostics=result.diagnostics[:MOST_ROWS])
    )
