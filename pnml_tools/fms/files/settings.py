"""Changes single values of a shop, each named by its path in a shop file."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors_in_file, input_error
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.files.from_data import WrittenFloat, shop_from
from pnml_tools.fms.files.toml_writer import shop_data
from pnml_tools.fms.shop import Shop, machine_names, machine_of, resized

#: They remove a value, so that it has its default.
_NO_VALUE = ("none", "unlimited", "infinite", "inf")
_OPTIONAL = ("buffer", "fixtures", "demand", "sequence", "order", "tours", "with", "cv", "scrap", "mtbf", "mttr")


def shop_with(shop: Shop, settings: Mapping[str, object]) -> Shop:
    old = exact_shop(shop)
    data = shop_data(old)
    data["machines"] = {name: {} for name in machine_names(old)} | data.get("machines", {})
    with errors_in_file(shop.file):
        for key, value in settings.items():
            _set(data, key, _value(key, value))
        data["machines"] = {name: entry for name, entry in data["machines"].items() if entry}
        new = shop_from(data)
    diagnostics = [
        each
        for each in shop.diagnostics
        if each.code != Code.ONE_FIXTURE or not any("fixtures" in key for key in settings)
    ]
    machines = dict(new.machines)
    for name, machine in new.machines.items():
        was = machine_of(old, name)
        kept = resized(was, count=machine.count, buffer=machine.buffer)
        kept = kept if machine.buffer is not None else replace(kept, buffer_tours=())
        if kept.tours != was.tours == machine.tours or kept.buffer_tours != was.buffer_tours == machine.buffer_tours:
            machines[name] = replace(machine, tours=kept.tours, buffer_tours=kept.buffer_tours)
            message = f"the tours of {quoted(name)} were for another count or buffer, so it takes turns instead"
            diagnostics.append(Diagnostic(code=Code.ASSUMED, severity="warning", message=message, file=shop.file))
    new = replace(new, machines=machines, file=shop.file, diagnostics=tuple(diagnostics))
    return exact_shop(replace(new, unread_meaning=shop.unread_meaning, ignored=shop.ignored))


def _value(key: str, value: object) -> Any:
    if isinstance(value, (list, tuple, dict)):
        return list(value) if isinstance(value, tuple) else value
    text = str(value).strip()
    if text.lower() in _NO_VALUE:
        return None
    try:
        return (
            tomllib.loads(f"value = {text}", parse_float=WrittenFloat)["value"]
            if text.startswith(tuple("[{\"'"))
            else _bare(key, text)
        )
    except (ValueError, RecursionError):
        raise input_error(Code.USAGE, f"{key}: {quoted(text)} is not a TOML value") from None


def _bare(key: str, text: str) -> Any:
    return [name.strip() for name in text.split(",")] if re.search(r"(^sequence|\.order|\.with)$", key) else text


def _head(path: str, known: Iterable[str]) -> tuple[str, str]:
    """The first name of a path, and the rest. A name with a dot in it is known as such, or in quotes."""
    if quoted_name := re.fullmatch(r"""(["'])(.*?)\1(?:\.(.*))?""", path):
        return quoted_name[2], quoted_name[3] or ""
    name = max((each for each in known if f"{path}.".startswith(f"{each}.")), key=len, default=path.partition(".")[0])
    return name, path[len(name) + 1 :]


def _set(data: dict[str, Any], key: str, value: Any) -> None:
    names, table, path = {*data["parts"], *data["machines"]}, data, re.sub(r"\[([0-9]+)\]", r".\1", key)
    while True:
        name, path = _head(path, names | table.keys())
        if path and table is data["parts"] and name not in table:
            raise input_error(Code.USAGE, f"{key}: there is no part {quoted(name)}", hint=did_you_mean(name, table))
        if name == "route" and path and isinstance(table.get(name), list):
            table, path = _step(table[name], key, path)
        elif path and isinstance(table.setdefault(name, {}), dict):
            table = table[name]
        elif path:
            raise input_error(Code.USAGE, f"{key}: {quoted(name)} is a value, not a table")
        else:
            break
    if value is not None:
        table[name] = value
    elif table.pop(name, None) is None and name not in _OPTIONAL:
        raise input_error(Code.USAGE, f"{key}: there is no such value to remove", hint=did_you_mean(name, _OPTIONAL))


def _step(route: list[Any], key: str, path: str) -> tuple[dict[str, Any], str]:
    """A step is named by its number or its machine. Without more, its time is meant."""
    route[:] = [step if isinstance(step, dict) else {"machine": step[0], "time": step[1]} for step in route]
    name, rest = _head(path, [step["machine"] for step in route])
    steps = [step for number, step in enumerate(route, 1) if name == str(number)]
    steps = steps or [step for step in route if step["machine"] == name]
    if len(steps) != 1:
        message = f"{key}: the route has {'several steps' if steps else 'no step'} {quoted(name)}"
        raise input_error(Code.USAGE, message, hint=f"number it, from 1 to {len(route)}")
    return steps[0], rest or "time"
