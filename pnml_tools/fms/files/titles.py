"""What the columns of a routing table, and of the sheets beside it, are usually called."""

import re

from pnml_tools.io.spreadsheet import heading, unit_in
from pnml_tools.model.units import known_unit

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
_PIECES = "pcs?|pieces?|parts?|units?|items?|ea|each|ops?|operation|cycle"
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


def batch_of(cell: str) -> int | None:
    """For how many parts a column's times are; None if its title has a rate, or a number that is not understood.

    >>> [batch_of(cell) for cell in ("Time (min/pc)", "Time (h/100)", "Run (min per 1,000 pcs)", "Time (pcs/h)")]
    [1, 100, 1000, None]
    """
    bracketed = (unit_in(cell) or "").lower().removeprefix("in ")
    unit, *per = re.split(r"\s*/\s*|\s+per\s+", bracketed, maxsplit=1)
    if not per:
        return None if re.search(r"\d", unit) else 1
    amount = re.fullmatch(rf"([1-9][0-9]{{0,6}}|1[, ]000)?\s*({_PIECES})?\.?", per[0])
    return int(re.sub(r"\D", "", amount[1] or "1")) if amount and known_unit(unit.rstrip(".")) else None


def has_other_measure(cell: str, name: str) -> bool:
    """Whether a title says that its numbers are not what such a column holds: "Speed (rpm)", "Demand (1000 pcs)"."""
    bracketed = (unit_in(cell) or "").lower()
    if name == "speed":
        return bool(bracketed) and not re.search(r"%|factor|relative|ratio|^[x×-]$", bracketed)
    return name == "demand" and bool(re.search(r"\d|\b(k|kpcs|thousands?|millions?)\b", bracketed))


def period_of(cell: str) -> str | None:
    """That of "Demand (per week)" or "Hours a day"."""
    periods = _PERIOD.findall(cell.lower().replace("hours", ""))
    return {"daily": "day", "annual": "year"}.get(periods[-1], periods[-1]) if periods else None
