"""What the columns of a shop's tables are usually called, and the words that stand in their cells for no number."""

import re

from pnml_tools.io.spreadsheet import heading, unit_in
from pnml_tools.model.units import known_unit

#: What a cell has, in lower case, in place of a value, and for a number without a limit.
NO_VALUE = ("", "-", "–", "—", "nan", "-inf", "n/a", "na")
UNLIMITED = ("inf", "infinite", "unlimited", "∞")
#: The titles of rows and columns that only add up the others.
TOTALS = ("total", "totals", "sum", "σ", "load", "utilisation", "utilization")

#: By a column's meaning, its usual titles.
_TITLES_BY_MEANING = {
    "part": "part, part no, part number, part id, part type, item, item no, item number, material, sku, product, job, "
    "article, part name",
    "op": "op, op no, op number, op seq, operation no, operation number, step, step no, seq, sequence, operation",
    "machine": "work center, work centre, workcenter, workcentre, wc, machine, station, workstation, work station, "
    "resource, equipment",
    "time": "time, run time, runtime, run, cycle time, processing time, process time, machine time, op time, "
    "operation time, std time, standard time, unit time, time per part, time per piece, time per unit, duration, "
    "run time per part, run time per piece, run time per unit, run per piece, run per unit",
    "setup": "setup, set up, setup time, set up time, setuptime, std setup, standard setup, std setup time, "
    "standard setup time, machine setup, machine setup time, setup per lot, setup time per lot, setup per batch, "
    "setup time per batch, changeover, change over, changeover time, change over time",
    "lot": "lot, lot size, lotsize, lot qty, lot quantity, std lot size, standard lot size, batch size, batchsize, "
    "batch qty, batch quantity, pieces per lot, pcs per lot",
    "base": "base quantity, base qty",
    "with": "with, operator, operators, labor, labour, robot, held with",
    "cv": "cv, coefficient of variation, variation",
    "scrap": "scrap, scrap rate, reject rate",
    "yield": "yield",
    "needs": "needs, components",
    "fixtures": "fixtures, pallets, kanban, kanbans, kanban cards, number of kanbans, no of kanbans",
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
_MEANING_BY_TITLE = {title: meaning for meaning, titles in _TITLES_BY_MEANING.items() for title in titles.split(", ")}
#: A column with such a title is read only if no other has the same meaning.
_VAGUE = (
    *("operation", "sequence", "product", "job", "material", "part name", "resource", "equipment", "machine"),
    *("lot", "kanban", "changeover", "change over", "changeover time", "change over time"),
)
_PIECES = "pcs?|pieces?|parts?|units?|items?|ea|each|ops?|operation|cycle"
_AMOUNT_OF_PIECES = re.compile(rf"(?P<number>[1-9][0-9]{{0,6}}|1[, ]000)?\s*({_PIECES})?\.?")
_PERIOD = re.compile(r"hour|day|daily|week|month|year|annual|shift")


def _words(title: str) -> list[str]:
    """Return the words of a title in lower case, without its brackets and punctuation, and with # and / spelt out."""
    spelt_out = heading(title).replace("#", " no ").replace("/", " per ")
    return re.sub(r"[-.:%*]", " ", spelt_out).split()


def column_meaning(title: str) -> str | None:
    """Return what a column with this title holds, or None if the title is not known. A unit at its end is passed over.

    >>> [column_meaning(title) for title in ("Part #", "Work Center", "Run time in min", "Minutes", "Hours", "Colour")]
    ['part', 'machine', 'time', 'time', 'hours', None]
    """
    words = _words(title)
    phrase = " ".join(words)
    if phrase not in _MEANING_BY_TITLE and words and known_unit(words[-1]):
        without_unit = " ".join(words[:-1]).removesuffix(" in")
        phrase = without_unit or "time"
    return _MEANING_BY_TITLE.get(phrase)


def is_vague(title: str) -> bool:
    """Return whether the title is also used for other things than its usual meaning, such as a description."""
    return " ".join(_words(title)) in _VAGUE


def unit_of(title: str) -> str | None:
    """Return the time unit in a title such as "Time (min)", "Time [min/pc]" or "Time in min"."""
    bracketed = unit_in(title)
    if bracketed:
        first_word, *_ = re.split(r"[/. ]", bracketed.removeprefix("in "))
        return known_unit(first_word) or bracketed
    words = _words(title)
    return known_unit(words[-1]) if words else None


def _in_brackets(title: str) -> str:
    return (unit_in(title) or "").lower()


def batch_size(title: str) -> int | None:
    """Return for how many parts a column's times are; None if its title has a rate, or a number that is not understood.

    >>> [batch_size(title) for title in ("Time (min/pc)", "Time (h/100)", "Run (min per 1,000 pcs)", "Time (pcs/h)")]
    [1, 100, 1000, None]
    """
    measure = _in_brackets(title).removeprefix("in ")
    unit, *denominators = re.split(r"\s*/\s*|\s+per\s+", measure, maxsplit=1)
    if not denominators:
        return None if re.search(r"\d", unit) else 1
    amount = _AMOUNT_OF_PIECES.fullmatch(denominators[0])
    if not amount or not known_unit(unit.rstrip(".")):
        return None
    digits = re.sub(r"\D", "", amount["number"] or "1")
    return int(digits)


def is_time_for_a_lot(title: str) -> bool:
    """Return whether a title of set-ups has at most a time unit in brackets, which may be said to be for each lot.

    >>> [is_time_for_a_lot(title) for title in ("Setup", "Setup (h/lot)", "Setup (min/pc)", "Setup (%)")]
    [True, True, False, False]
    """
    measure = _in_brackets(title).removeprefix("in ")
    unit = re.sub(r"(\s*/\s*|\s+per\s+)(lot|batch|order|run|set-?up)$", "", measure)
    return not measure or bool(known_unit(unit.rstrip(".")))


def is_absolute_speed(title: str) -> bool:
    """Return whether a title of speeds has a unit, as in "Speed (rpm)", so that they are no factors."""
    measure = _in_brackets(title)
    return bool(measure) and not re.search(r"%|factor|relative|ratio|^[x×-]$", measure)


def is_scaled_demand(title: str) -> bool:
    """Return whether a title of demands counts them in more than single parts, as in "Demand (1000 pcs)"."""
    return bool(re.search(r"\d|\b(k|kpcs|thousands?|millions?)\b", _in_brackets(title)))


def period_of(title: str) -> str | None:
    """Return the period in a title such as "Demand (per week)" or "Hours a day", if it has one."""
    periods = _PERIOD.findall(title.lower().replace("hours", ""))
    if not periods:
        return None
    period: str = periods[-1]
    return {"daily": "day", "annual": "year"}.get(period, period)
