"""Fills the HTML template of a report, which is one file that needs nothing else."""

from __future__ import annotations

import base64
import hashlib
import os
import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup, escape

from pnml_tools.diagnostics.codes import ASSUMPTION_CODES, Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.fms.results import FixtureCurvePoint, ShopAnalysis, ShopSimulation
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.net import copy_net
from pnml_tools.render.accuracy_text import cycle_time_text
from pnml_tools.render.audience import Audience
from pnml_tools.render.hints import with_command_hint
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.report.grids import (
    Grid,
    flow_grid,
    move_grids,
    shop_grids,
    shop_transitions,
    verdict_grid,
)
from pnml_tools.render.report.lead import lead_of
from pnml_tools.render.report.net_grids import overview_grids, steady_state_grids
from pnml_tools.render.svg.canvas import asset
from pnml_tools.render.svg.curve import CurvePoint, curve_svg
from pnml_tools.render.svg.picture import MOST_NODES_IN_A_BROWSER, NetPicture, net_svg, without_false_faults
from pnml_tools.render.views.analysis_text import RECURRENCE_REMARK, without_recurrence_note

_MOST_REPORT_ROWS = 1000
_MOST_DIAGNOSTICS = 200
_MOST_CAVEATS = 5
_LONGEST_RECURRENCE = 600
#: The page has one script, which is these in a row.
_SCRIPTS = ("report_net.js", "report_print.js", "report.js")
#: A figure with its confidence interval, such as "0.25 ± 0.01"; or a flag of the command, or an arrow, in HTML.
_UNBREAKABLE = re.compile(r"\b[0-9][0-9.e+-]{0,30} ± [0-9.e+-]*[0-9]|--[a-z][a-z-]{1,20}\b|-&gt;")
#: A simulation gives these of a shop, so their values for mean times are left out.
_SIMULATED_COLUMNS = ("utilization", "work_in_process", "time_in_system")


class _TimeShares(NamedTuple):
    """How a machine spends its time. The names of the fields are also headings, and classes of the style sheet."""

    busy: float
    setup: float
    blocked: float
    starved: float
    down: float


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FunctionLoader(asset), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters["unbroken"] = _unbroken
    return templates


def _unbroken(text: str) -> Markup:
    """Return a text as HTML in which no line breaks within a figure with its interval, a flag or an arrow."""
    return Markup(_UNBREAKABLE.sub(r'<span class="unbroken">\g<0></span>', str(escape(text))))


def report_html(data: ReportData, *, for_command: bool) -> str:
    """Return the report on a net or a shop. Its hints name the command's flags, or else Python's functions."""
    audience = Audience.COMMAND if for_command else Audience.PYTHON
    net = data.net
    picture = _picture(data)
    script = "\n".join(map(asset, _SCRIPTS))
    template = _templates().get_template("report.html")
    return template.render(
        title=net.name or os.path.basename(net.file or net.id),
        size=_size_text(data),
        lead=lead_of(data, audience),
        picture=Markup(picture.svg),
        caption=" ".join(filter(None, [_caption(data), *picture.remarks, picture.excerpt_note])),
        focus=_focus(data),
        time_unit=net.time_unit,
        gantt=data.gantt,
        has_true_means=bool(data.result and data.throughput),
        grids=_main_grids(data),
        net_grids=steady_state_grids(data, _MOST_REPORT_ROWS),
        **_shop_variables(data),
        **_equation_variables(data.result),
        **_diagnostic_variables(data.diagnostics, audience),
        style=Markup(asset("report.css")),
        script=Markup(script),
        # The page's content security policy lets only the script with this hash run.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _size_text(data: ReportData) -> str:
    if data.shop:
        return f"{pluralize(len(data.shop.machines), 'machine')}, {pluralize(len(data.shop.parts), 'part type')}"
    return f"{pluralize(len(data.net.transitions), 'transition')}, {pluralize(len(data.net.places), 'place')}"


def _picture(data: ReportData) -> NetPicture:
    """Return the picture of the net. If a run into a fault is known, it shows the marking at its end."""
    net = data.net
    if data.last_marking is not None:
        net = copy_net(net)
        for place, tokens in zip(net.places, data.last_marking):
            place.tokens = tokens
    return net_svg(
        net,
        data.result,
        data.diagnostics,
        dead=data.dead_nodes,
        most=MOST_NODES_IN_A_BROWSER,
        style="arcs" if data.shop else None,
        with_caption=False,
    )


def _caption(data: ReportData) -> str:
    """Return what the marks in the picture of the net mean, and in which unit its times are."""
    sentences = []
    if data.has_later_marking:
        is_unsound = data.behaviour and data.behaviour.unsound_trace is not None
        run = "of the unsound case" if is_unsound else "into the deadlock"
        sentences.append(f"The tokens are those at the end of the run {run}.")
    if data.result and data.shop:  # A shop's answer may come from a simulation, and this figure is the net's own.
        sentences.append(f"Cycle time {cycle_time_text(data.result)}.")
    if data.result and data.result.critical_circuits:
        qualifier = "" if data.result.accuracy == "exact" else ", for fixed times,"
        sentences.append(f"Critical circuits{qualifier} are drawn heavy.")
    if data.dead_nodes or any(error.element for error in errors(without_false_faults(data.diagnostics))):
        sentences.append("What is at fault is drawn dashed.")
    if data.net.time_unit:
        sentences.append(f"Times are in {data.net.time_unit}.")
    return " ".join(sentences)


def _focus(data: ReportData) -> list[str]:
    """Return the ids of the places that hold a deadlock's tokens, on which the picture opens."""
    marked_places = [place.id for place, tokens in zip(data.net.places, data.last_marking or ()) if tokens]
    return marked_places[:MOST_NODES_IN_A_BROWSER]


def _main_grids(data: ReportData) -> list[Grid]:
    """Return the tables that come before those of the net's steady state."""
    if data.shop and data.result:
        hidden = _SIMULATED_COLUMNS if data.simulation else ()
        moves = move_grids(data.shop, _MOST_REPORT_ROWS)
        return moves + shop_grids(data.shop, _MOST_REPORT_ROWS, list(data.result.transitions), hidden)
    grids = overview_grids(data, _MOST_REPORT_ROWS)
    if data.behaviour:
        # Averages are an answer, whereas the tables of a net without them only repeat it.
        position = len(grids) if data.throughput else 0
        grids.insert(position, verdict_grid(data.behaviour))
    return grids


def _equation_variables(result: Analysis | None) -> dict[str, object]:
    """Return the template's variables for the recurrences of the transitions with the least slack."""
    if result is None:
        return {"equations": []}
    equations = []
    shown = result.transitions.table.least(_MOST_REPORT_ROWS, "slack")
    recurrence_of = dict(result.named_recurrences.rows())
    for transition in shown.column("id"):
        recurrence = recurrence_of[transition]
        if len(recurrence) >= _LONGEST_RECURRENCE:
            recurrence = recurrence[:_LONGEST_RECURRENCE] + "…"
        equations.append((transition, recurrence))
    return {
        "equations": equations,
        "more_equations": len(result.transitions) - len(equations),
        "equations_remark": RECURRENCE_REMARK if result.has_windows else None,
    }


def _diagnostic_variables(all_diagnostics: Sequence[Diagnostic], audience: Audience) -> dict[str, object]:
    """Return the template's variables for the list of diagnostics, and for the caveats that stand beside the answer."""
    diagnostics = without_recurrence_note(all_diagnostics)
    listed = diagnostics[:_MOST_DIAGNOSTICS]
    if audience is Audience.COMMAND:
        listed = [with_command_hint(diagnostic) for diagnostic in listed]
    problems = [diagnostic for diagnostic in listed if diagnostic.severity != "note"]
    notes = [diagnostic for diagnostic in listed if diagnostic.severity == "note"]
    assumptions = [note for note in notes if note.code in ASSUMPTION_CODES or note.code == Code.TIMING]
    caveats = problems + assumptions
    return {
        "diagnostics": listed,
        "more_diagnostics": len(diagnostics) - len(listed),
        "caveats": caveats[:_MOST_CAVEATS],
        "more_caveats": len(caveats[_MOST_CAVEATS:]),
    }


def _shop_variables(data: ReportData) -> dict[str, object]:
    """Return the template's variables for the sections that only a shop has."""
    shop = data.shop
    if shop is None or data.result is None:
        return {"is_shop": False, "is_simulated": False}
    shares = _simulated_shares(data.simulation) if data.simulation else _steady_shares(shop)
    linked = shop_transitions(shop, list(data.result.transitions), _MOST_REPORT_ROWS)
    return {
        "transitions_of": linked.of_resource,
        "flow": flow_grid(data.simulation, linked, _MOST_REPORT_ROWS) if data.simulation else None,
        "is_shop": True,
        "is_simulated": data.simulation is not None,
        "has_better_order": bool(shop.advice and shop.advice.with_best_order),
        "states": _TimeShares._fields,
        "shares": list(shares.items())[:_MOST_REPORT_ROWS],
        "curve": _fixture_chart(shop, data.fixture_curve, data.fixtures),
    }


def _simulated_shares(simulation: ShopSimulation) -> dict[str, _TimeShares]:
    """Return how each machine spends its time in a simulation."""
    shares = {}
    for name, machine in simulation.machines.items():
        shares[name] = _TimeShares(machine.busy, machine.setup, machine.blocked, machine.starved, machine.down)
    return shares


def _steady_shares(shop: ShopAnalysis) -> dict[str, _TimeShares]:
    """Return how each machine spends its time in the steady state."""
    if not shop.cycle_time:
        return {}
    shares = {}
    for name, machine in shop.machines.items():
        busy = machine.utilization or 0
        blocked = (machine.blocked or 0) / (shop.cycle_time * machine.count)
        setup = machine.setup / (shop.cycle_time * machine.count)
        starved = max(0.0, float(1 - busy - setup - blocked))
        shares[name] = _TimeShares(float(busy), float(setup), float(blocked), starved, down=0.0)
    return shares


def _fixture_chart(shop: ShopAnalysis, curve: Sequence[FixtureCurvePoint], fixtures: int) -> Markup | None:
    """Return the chart of the output against the fixtures, or None if there is nothing to draw."""
    present_output = shop.parts_per_hour or shop.throughput
    if not present_output:
        return None
    points = []
    for point in curve:
        if point.cycle_time:
            output = present_output * shop.cycle_time / point.cycle_time
            points.append(CurvePoint(point.fixtures, output, point.is_proved))
    if not points:
        return None
    period = "hour" if shop.parts_per_hour else shop.time_unit or "time unit"
    return Markup(curve_svg(points, CurvePoint(fixtures, present_output), f"Parts per {period}"))
