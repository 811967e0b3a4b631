"""Writes a shop as TOML: anew, or as changes to the text that it came from."""

from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction
from typing import Any

from pnml_tools.fms.files.from_data import WrittenFloat
from pnml_tools.fms.shop import PLAIN_MACHINE, Machine, Operation, Part, Shop, is_plain
from pnml_tools.model.times import format_time

_FIRST_MACHINE_KEYS = {"count", "buffer", "order", "setup"}


def shop_data(shop: Shop) -> dict[str, Any]:
    """An exact shop as the plain data of its file, without what is at its default."""
    data = _given(
        name=shop.name,
        time_unit=shop.time_unit,
        sequence=shop.sequence,
        unread=[
            _given(name=each.name, description=each.description, affects=each.aspect) for each in shop.unread_meaning
        ],
        calendar=_given(hours=shop.hours),
        parts={name: _part_data(part) for name, part in shop.parts.items()},
        fixtures=shop.fixtures,
        machines={name: entry for name, machine in shop.machines.items() if (entry := _machine_data(machine))},
        transport=shop.transport,
    )
    if "unread" in data:
        return {"format_version": 3, **data}
    return data if _fits_version_1(data) else {"format_version": 2, **data}


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        text = format_time(value)
        return int(value) if value.denominator == 1 else text if "/" in text else WrittenFloat(text)
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    return list(map(_plain, value)) if isinstance(value, (list, tuple)) else value


def _given(**values: object) -> dict[str, Any]:
    return {key: value for key, value in _plain(values).items() if value not in (None, {}, [])}


def _step_data(step: Operation) -> Any:
    if is_plain(step):
        return [step.machine, step.time]
    return _given(
        machine=step.machine, time=step.time, **{"with": step.resources}, cv=step.cv, scrap=step.scrap or None
    )


def _part_data(part: Part) -> dict[str, Any]:
    return _given(needs=part.needs, route=list(map(_step_data, part.route)), fixtures=part.fixtures, demand=part.demand)


def _machine_data(machine: Machine) -> dict[str, Any]:
    values = {each.name: getattr(machine, each.name) for each in fields(machine)}
    return _given(**{name: value for name, value in values.items() if value != getattr(PLAIN_MACHINE, name)})


def _fits_version_1(data: dict[str, Any]) -> bool:
    parts, machines = data["parts"].values(), data.get("machines", {}).values()
    visits = {entry for machine in machines for entry in machine.get("order", ())} - data["parts"].keys()
    return (
        "sequence" in data
        and "calendar" not in data
        and all(part.keys() == {"route", "fixtures"} and dict not in map(type, part["route"]) for part in parts)
        and all(machine.keys() <= _FIRST_MACHINE_KEYS for machine in machines)
        and all(entry.rpartition("#")[2].isdigit() and "#" in entry for entry in visits)
    )


def _toml_value(value: Any, *, inline: bool) -> Any:
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table() if inline else {}
        table.update({key: _toml_value(entry, inline=True) for key, entry in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_toml_value(entry, inline=True) for entry in value)
        return (
            array.multiline(True)
            if len(value) > 1 and len(array.as_string()) > 100 and not isinstance(value[0], str)
            else array
        )
    return tomlkit.value(value) if isinstance(value, WrittenFloat) else value


def _toml_entry(path: tuple[str, ...], value: Any) -> Any:
    """Each part and each machine is a table with a heading, and what lies deeper is written in its line."""
    if path in (("parts",), ("machines",)):
        return {name: _toml_entry((*path, name), entry) for name, entry in value.items()}
    return _toml_value(value, inline=len(path) > (2 if path[0] in ("parts", "machines") else 1))


def shop_text(shop: Shop) -> str:
    import tomlkit

    return tomlkit.dumps({key: _toml_entry((key,), value) for key, value in shop_data(shop).items()})


def edited_text(text: str, old: Shop, new: Shop) -> str:
    """The TOML of `old`, changed only where `new` differs, so that its comments and its spellings stay."""
    import tomlkit

    document = tomlkit.parse(text.replace("\r\n", "\n").replace("\r", "\n"))
    before, after = shop_data(old), shop_data(new)
    if before != after:
        before.pop("format_version", None)
    _change(document, (), before, after)
    edited = tomlkit.dumps(document)
    return edited.replace("\n", "\r\n") if "\r\n" in text else edited


def _change(table: Any, path: tuple[str, ...], old: dict[str, Any], new: dict[str, Any]) -> None:
    from tomlkit.items import InlineTable

    for key in (key for key in dict.fromkeys([*old, *new]) if old.get(key) != new.get(key)):
        was, now, own = old.get(key), new.get(key), table.get(key)
        if isinstance(own, dict) and (isinstance(now, dict) or (now is None and len(path) < 2)):
            _change(own, (*path, key), was or {}, now or {})
        elif now is None:
            del table[key]
        elif isinstance(now, list) and isinstance(was, list) and len(was) == len(now):
            for index in (index for index, entry in enumerate(now) if entry != was[index]):
                own[index] = _toml_value(now[index], inline=True)  # One at a time keeps the comments between them.
        else:
            is_inline = isinstance(table, InlineTable)
            table[key] = _toml_value(now, inline=True) if is_inline else _toml_entry((*path, key), now)
