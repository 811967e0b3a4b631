"""A net or a shop as one HTML file that needs nothing else, and results for a notebook."""

from __future__ import annotations

import base64
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from pnml_tools.diagnostics.codes import ASSUMPTION_CODES, Code
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.fms.results import FixtureCurvePoint, ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import copy_net
from pnml_tools.model.times import approximate
from pnml_tools.render.hints import command_hint, with_command_hint
from pnml_tools.render.report.answer import answer_of
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.svg.canvas import asset
from pnml_tools.render.svg.curve import curve_svg
from pnml_tools.render.svg.picture import net_svg
from pnml_tools.render.text import MOST_ROWS, cell_text
from pnml_tools.render.views.analysis_text import has_durations, headline
from pnml_tools.render.views.behaviour import verdict_rows
from pnml_tools.render.views.shop_text import addition_lines, shop_headline, shop_tables
from pnml_tools.render.views.throughput import throughput_tables
from pnml_tools.results.table import Table

_MOST_ROWS, _MOST_NODES, _MOST_MESSAGES, _MOST_CAVEATS = 1000, 1200, 200, 5
_STATES = "busy", "blocked", "starved", "down"
_VERDICT_COLUMNS = "property", "answer", "how it was settled"


@cache
def _templates() -> Environment:
    return Environment(
        loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )


def _sort_value(value: object) -> float | int | str | None:
    """A number; or that with which a formatted figure starts, as in "0.25 ± 0.01"."""
    if isinstance(value, str):
        figure = re.fullmatch(r"([0-9]+\.[0-9]+(?:e-?[0-9]+)?|[0-9]+)(%| ± .*| at once)?", value)
        return figure[1] if figure else None
    return approximate(Fraction(value)) if isinstance(value, (int, Fraction)) and not isinstance(value, bool) else None


def _grid(
    title: str, table: Table, total: int = 0, which: str = "the first", nodes: Sequence[Sequence[str]] = ()
) -> dict[str, Any]:
    """A table for the template: each cell's text, and the number by which it sorts. A row stands for its `nodes`."""
    names = list(table.columns)
    nodes = nodes or [[key] if names[0] == "id" else [] for key in table.column(names[0])]
    rows = [
        {
            "nodes": own,
            "critical": "critical" in names and row[names.index("critical")],
            "cells": [(cell_text(name, value), _sort_value(value)) for name, value in zip(names, row)],
        }
        for own, row in zip(nodes, table.rows())
    ]
    note = f"This lists {len(rows):,} of {total:,}, {which}. The JSON and CSV forms have all." * (len(rows) < total)
    return {"title": title, "columns": [name.replace("_", " ") for name in names], "rows": rows, "note": note}


def _net_grids(result: Analysis, most: int) -> list[dict[str, Any]]:
    hidden = [
        "recurrence",
        *["repetitions"] * (not result.is_multirate),
        *["utilization"] * (not has_durations(result)),
    ]
    transitions, places = (
        table.without(*hidden, *["name"] * (not any(table.column("name"))))
        for table in (result.transitions.table, result.places.table)
    )
    return [
        _grid("Transitions", transitions.least(most, "slack"), len(transitions), "those with the least slack"),
        _grid("Places", places.least(most, "wait"), len(places), "those with the least wait"),
    ]


def _shop_grids(shop: ShopAnalysis, most: int, ids: Sequence[str] = ()) -> list[dict[str, Any]]:
    """`ids` are those of the net's transitions, which start with the operations."""
    own: dict[str, defaultdict[str, list[str]]] = {"machines": defaultdict(list), "parts": defaultdict(list)}
    for key, (machine, part) in zip(ids[: 20 * most], shop.operations.table.only("machine", "part").rows()):
        own["machines"][machine].append(key)
        own["parts"][part.rpartition("#")[0]].append(key)
    grids = []
    for name, table in shop_tables(shop).items():
        keys = table.column(next(iter(table.columns)))[:most]
        nodes = [own[name][key] for key in keys] if name in own else [[key] for key in ids[:most]]
        grids.append(_grid(name.capitalize(), table.head(most), len(table), nodes=nodes))
    return grids


def _behaviour_grids(data: ReportData) -> list[dict[str, Any]]:
    grids = []
    if result := data.throughput:
        ids = list(result.transitions), list(result.places)
        for title, table, keys in zip(("Throughput", "Tokens"), throughput_tables(result), ids):
            grids.append(_grid(title, table.head(_MOST_ROWS), len(table), nodes=[[key] for key in keys]))
    if data.behaviour:
        rows = verdict_rows(data.behaviour)
        columns = {name: [row[i] for row in rows] for i, name in enumerate(_VERDICT_COLUMNS)}
        grids.append(_grid("Verdicts", Table.of(columns)))
    return grids


def _shares(shop: ShopAnalysis, simulation: ShopSimulation | None) -> list[tuple[str, list[tuple[str, float]]]]:
    """For each machine, how it spends its time. Without a simulation, a set-up counts as waiting."""
    if simulation:
        rows = {name: (m.busy + m.setup, m.blocked, m.starved, m.down) for name, m in simulation.machines.items()}
    else:
        rows = {}
        for name, machine in shop.machines.items() if shop.cycle_time else ():
            busy, blocked = machine.utilization or 0, (machine.blocked or 0) / (shop.cycle_time * machine.count)
            rows[name] = float(busy), float(blocked), max(0.0, float(1 - busy - blocked)), 0.0
    return [(name, list(zip(_STATES, shares))) for name, shares in rows.items()][:_MOST_ROWS]


def _picture(data: ReportData) -> tuple[str, str | None]:
    net, caption = data.net, ""
    if data.last_marking is not None:
        net, caption = copy_net(net), "The marking at the end of the run into the deadlock"
        for place, tokens in zip(net.places, data.last_marking):
            place.tokens = tokens
    return net_svg(net, data.result, data.diagnostics, dead=data.dead_nodes, caption=caption, most=_MOST_NODES)


def _curve(shop: ShopAnalysis, curve: Sequence[FixtureCurvePoint], fixtures: int) -> Markup | None:
    rate = shop.parts_per_hour or shop.throughput
    if not rate:
        return None
    points = [(total, rate * shop.cycle_time / time, proved) for total, time, proved in curve if time]
    name = f"Parts per {'hour' if shop.parts_per_hour else shop.time_unit or 'time unit'}"
    return Markup(curve_svg(points, (fixtures, rate), name)) if points else None


def report_html(data: ReportData, *, for_command: bool) -> str:
    net, result, shop = data.net, data.result, data.shop
    picture, excerpt = _picture(data)
    spell: Callable[[Fix], str] = command_hint if for_command else str
    listed = [with_command_hint(each) if for_command else each for each in data.diagnostics[:_MOST_MESSAGES]]
    caveats = [each for each in listed if each.severity != "note" or each.code in {*ASSUMPTION_CODES, Code.TIMING}]
    grids, net_grids, equations = _behaviour_grids(data), [], []
    if result:
        grids += _shop_grids(shop, _MOST_ROWS, list(result.transitions)) if shop else []
        net_grids = _net_grids(result, _MOST_ROWS)
        chosen = result.transitions.table.least(_MOST_ROWS, "slack").only("id", "recurrence")
        equations = [(key, text if len(text) < 600 else f"{text[:600]}…") for key, text in chosen.rows()]
    size = (
        (len(shop.machines), "machine", len(shop.parts), "part type")
        if shop
        else (len(net.transitions), "transition", len(net.places), "place")
    )
    script = asset("report.js")
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=net.name or os.path.basename(net.file or net.id),
            size=f"{pluralize(*size[:2])}, {pluralize(*size[2:])}",
            answer=answer_of(data, spell),
            caveats=sorted(caveats, key=lambda each: each.severity == "note")[:_MOST_CAVEATS],
            more_caveats=len(caveats[_MOST_CAVEATS:]),
            is_shop=bool(shop),
            has_better_order=bool(shop and shop.advice and shop.advice.with_best_order),
            is_simulated=bool(data.simulation),
            additions=addition_lines(shop, with_order=not data.simulation) if shop else [],
            shares=_shares(shop, data.simulation) if shop else [],
            states=_STATES,
            picture=Markup(picture),
            excerpt=excerpt,
            gantt=data.gantt and Markup(data.gantt),
            curve=_curve(shop, data.fixture_curve, data.fixtures) if shop else None,
            grids=grids,
            net_grids=net_grids,
            equations=equations,
            more_equations=len(net.transitions) - len(equations),
            diagnostics=listed,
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
        else (shop_headline(result, str), _shop_grids(result, MOST_ROWS)[:2])
    )
    return (
        _templates()
        .get_template("result.html")
        .render(answer=answer, grids=grids, diagnostics=result.diagnostics[:MOST_ROWS])
    )
