"""What the columns of a routing table, and of the sheets beside it, are usually called."""

import re

from ...formats.shared.spreadsheet import heading, unit_in
from ...model.units import known_unit

#: For each column its titles. Of two columns, one whose title is in `_VAGUE` gives way.
_TITLES = {
    "part": "part, part no, part number, part id, part type, item, item no, item number, material, sku, product, job, "
    "article, part name",
    "op": "op, op no, op number, op seq, operation no, operation number, step, step no, seq, sequence, operation",
    "machine": "work center, work centre, workcenter, workcentre, wc, machine, station, workstation, work station, "
    "resource, equipment",
    "time": "time, run time, runtime, run, cycle time, processing time, process time, machine time, op time, "
    "operation time, std time, standard time, unit time, time per part, time per piece, time per unit, duration",
    "with": "with, operator, operators, labor, labour, robot, held with",
    "cv": "cv, coefficient of variation, variation",
    "scrap": "scrap, scrap rate, reject rate",
    "yield": "yield",
    "needs": "needs, components",
    "fixtures": "fixtures, pallets",
    "demand": "demand, weekly demand, daily demand, monthly demand, annual demand, demand per week, demand per day, "
    "demand per month, demand per year, volume",
    "count": "count, machines, number of machines, no of machines, machine count",
    "quantity": "quantity, qty, number, units, qty per, quantity per",
    "buffer": "buffer, buffer size, buffer spaces",
    "speed": "speed",
    "mtbf": "mtbf, mean time between failures",
    "mttr": "mttr, mean time to repair",
    "availability": "availability, uptime",
    "hours": "hours, working hours, available hours, hours per week, hours per day, hours per month, hours per year",
    "assembly": "assembly, parent, parent part",
    "component": "component, child, child part",
    "remark": "description, op description, operation description, name, note, notes, comment, comments, remarks",
}
_MEANINGS = {title: name for name, titles in _TITLES.items() for title in titles.split(", ")}
_VAGUE = ("operation", "sequence", "product", "job", "material", "part name", "resource", "equipment", "machine")
_PERIOD = re.compile(r"hour|day|daily|week|month|year|annual|shift")


def _words(cell: str) -> list[str]:
    return re.sub(r"[.:%*]", " ", heading(cell).replace("#", " no ").replace("/", " per ").replace("-", " ")).split()


def meaning(cell: str) -> str | None:
    """
    >>> [meaning(cell) for cell in ("Part #", "Work Center", "Run time in min", "Minutes", "Hours", "Colour")]
    ['part', 'machine', 'time', 'time', 'hours', None]
    """
    words = _words(cell)
    if (title := " ".join(words)) not in _MEANINGS and words and known_unit(words[-1]):
        title = " ".join(words[:-1]).removesuffix(" in") or "time"
    return _MEANINGS.get(title)


def is_vague(cell: str) -> bool:
    return " ".join(_words(cell)) in _VAGUE


def unit_of(cell: str) -> str | None:
    """That of "Time (min)", "Time [min/pc]" or "Time in min"."""
    if bracketed := unit_in(cell):
        return known_unit(re.split(r"[/. ]", bracketed.removeprefix("in "))[0]) or bracketed
    return known_unit((_words(cell) or [""])[-1])


def period_of(cell: str) -> str | None:
    """That of "Demand (per week)" or "Hours a day"."""
    periods = _PERIOD.findall(cell.lower().replace("hours", ""))
    return {"daily": "day", "annual": "year"}.get(periods[-1], periods[-1]) if periods else None
