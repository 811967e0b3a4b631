"""Changes single values of a shop, each named by its path in a shop file, such as `machines.M2.buffer`.

The shop is turned into the plain data of its file, changed there, and read again. So a setting is written, and checked,
just as the file's own value would be.

A tour lists the operations that one machine of a pool, or one of its spaces for a part, serves. So tours fit only the
count and the buffer that they were made for.
"""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import errors_in_file, input_error
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.fms.checks import assumption, exact_shop, without_one_fixture_warning
from pnml_tools.fms.files.from_data import WrittenFloat, shop_from
from pnml_tools.fms.files.toml_writer import shop_data
from pnml_tools.fms.shop import Machine, Shop, machine_names, machine_of, resized

#: These remove a value, so that it has its default.
_NO_VALUE = ("none", "unlimited", "infinite", "inf")
#: The keys that may be removed even where the shop does not have them.
_OPTIONAL = (
    *("sequence", "fixtures", "demand", "lot"),
    *("with", "cv", "scrap", "setup"),
    *("buffer", "order", "tours", "buffer_tours", "mtbf", "mttr"),
)
#: The keys of lists of names, which may be written with commas and without brackets.
_LIST_KEY = re.compile(r"(^sequence|\.order|\.with)$")
#: A path whose first name is in quotes.
_QUOTED_NAME = re.compile(r"""(?P<quote>["'])(?P<name>.*?)(?P=quote)(?:\.(?P<rest>.*))?""")


def shop_with(shop: Shop, settings: Mapping[str, object]) -> Shop:
    """Return the shop with other values, by their paths. Raises `InputError` for a bad path or value."""
    old = exact_shop(shop)
    data = shop_data(old)
    # Every machine gets an entry for now, so that a name with a dot in it is recognised in a path.
    data["machines"] = {name: {} for name in machine_names(old)} | data.get("machines", {})
    with errors_in_file(shop.file):
        for key, value in settings.items():
            _set_value(data, key, _parse_value(key, value))
        data["machines"] = {name: entry for name, entry in data["machines"].items() if entry}
        new = shop_from(data)
    diagnostics = list(shop.diagnostics)
    if any("fixtures" in key for key in settings):
        diagnostics = without_one_fixture_warning(diagnostics)
    machines = {}
    for name, machine in new.machines.items():
        machines[name] = _without_stale_tours(machine_of(old, name), machine)
        if machines[name] != machine:
            message = f"the tours of {quoted(name)} were for another count or buffer, so it takes turns instead"
            diagnostics.append(assumption(shop, "warning", message))
    changed = replace(
        new,
        machines=machines,
        orders=shop.orders,
        file=shop.file,
        diagnostics=tuple(diagnostics),
        unread_meaning=shop.unread_meaning,
        ignored=shop.ignored,
    )
    return exact_shop(changed)


def _without_stale_tours(old: Machine, new: Machine) -> Machine:
    """Return the new machine, without the tours that it took over from the old one with another count or buffer."""
    still_valid = resized(old, count=new.count, buffer=new.buffer)
    if new.buffer is None:
        still_valid = replace(still_valid, buffer_tours=())
    has_stale_tours = new.tours == old.tours and old.tours != still_valid.tours
    has_stale_buffer_tours = new.buffer_tours == old.buffer_tours and old.buffer_tours != still_valid.buffer_tours
    if has_stale_tours or has_stale_buffer_tours:
        return replace(new, tours=still_valid.tours, buffer_tours=still_valid.buffer_tours)
    return new


def _parse_value(key: str, value: object) -> Any:
    """Return a setting's value as plain data, or None if it is to be removed. A text may be TOML, or bare."""
    if isinstance(value, tuple):
        return [list(entry) if isinstance(entry, tuple) else entry for entry in value]
    if isinstance(value, (list, dict)):
        return value
    text = str(value).strip()
    if text.lower() in _NO_VALUE:
        return None
    if text.startswith(("[", "{", '"', "'")):
        try:
            return tomllib.loads(f"value = {text}", parse_float=WrittenFloat)["value"]
        except (ValueError, RecursionError):
            raise input_error(Code.USAGE, f"{key}: {quoted(text)} is not a TOML value") from None
    if _LIST_KEY.search(key):
        return [name.strip() for name in text.split(",")]
    return text


def _split_path(path: str, known_names: Iterable[str]) -> tuple[str, str]:
    """Return the first name of a path, and the rest. A name with a dot in it must be known, or in quotes."""
    if match := _QUOTED_NAME.fullmatch(path):
        return match["name"], match["rest"] or ""
    fitting = [name for name in known_names if path == name or path.startswith(f"{name}.")]
    up_to_first_dot, _, _ = path.partition(".")
    name = max(fitting, key=len, default=up_to_first_dot)
    return name, path.removeprefix(name).removeprefix(".")


def _set_value(data: dict[str, Any], key: str, value: Any) -> None:
    """Set the value at a path in a shop's data or, if it is None, remove it."""
    table, name = _find_entry(data, key)
    if value is not None:
        table[name] = value
        return
    removed = table.pop(name, None)
    if removed is None and name not in _OPTIONAL:
        raise input_error(Code.USAGE, f"{key}: there is no such value to remove", hint=did_you_mean(name, _OPTIONAL))


def _find_entry(data: dict[str, Any], key: str) -> tuple[dict[str, Any], str]:
    """Return the table that a path leads to, and the path's last name. Missing tables on the way are made."""
    shop_names = {*data["parts"], *data["machines"]}
    table = data
    path = re.sub(r"\[([0-9]+)\]", r".\1", key)  # route[2] is route.2
    while True:
        name, path = _split_path(path, shop_names | table.keys())
        if not path:
            return table, name
        if table is data["parts"] and name not in table:
            raise input_error(Code.USAGE, f"{key}: there is no part {quoted(name)}", hint=did_you_mean(name, table))
        entry = table.setdefault(name, {})
        if name == "route" and isinstance(entry, list):
            table, path = _find_step(entry, key, path)
        elif isinstance(entry, dict):
            table = entry
        else:
            raise input_error(Code.USAGE, f"{key}: {quoted(name)} is a value, not a table")


def _find_step(route: list[Any], key: str, path: str) -> tuple[dict[str, Any], str]:
    """Return the step of a route that a path names by its number or its machine, and the rest of the path.

    Without a rest, the step's time is meant. The route's pairs are turned into tables, so that they can take any key.
    """
    for index, step in enumerate(route):
        if not isinstance(step, dict):
            route[index] = {"machine": step[0], "time": step[1]}
    name, rest = _split_path(path, [step["machine"] for step in route])
    by_number = [step for number, step in enumerate(route, 1) if name == str(number)]
    steps = by_number or [step for step in route if step["machine"] == name]
    if len(steps) != 1:
        how_many = "several steps" if steps else "no step"
        message = f"{key}: the route has {how_many} {quoted(name)}"
        raise input_error(Code.USAGE, message, hint=f"number it, from 1 to {len(route)}")
    return steps[0], rest or "time"
