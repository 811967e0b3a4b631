"""Writes a shop as TOML: anew, or as changes to the text that it came from.

An exact shop is one that `checks.exact_shop` has returned, with `Fraction`s for its times and `int`s for its counts.
"""

from collections.abc import Mapping
from dataclasses import fields
from fractions import Fraction
from typing import Any

from pnml_tools.fms.files.from_data import FORMAT_VERSION, WrittenFloat
from pnml_tools.fms.shop import PLAIN_MACHINE, Machine, Operation, Part, Shop, is_plain
from pnml_tools.model.times import format_time

#: The tables whose entries are each written under a heading of their own, such as [parts.a].
_TABLES_OF_TABLES = ("parts", "machines")
#: A route that is longer than this gets a line for each step.
_LONGEST_LINE = 100


def shop_data(shop: Shop) -> dict[str, Any]:
    """Return an exact shop as the plain data of its file, without what is at its default."""
    unread = [
        _table({"name": meaning.name, "description": meaning.description, "affects": meaning.aspect})
        for meaning in shop.unread_meaning
    ]
    machines = {name: _machine_data(machine) for name, machine in shop.machines.items()}
    return _table(
        {
            "format_version": FORMAT_VERSION,
            "name": shop.name,
            "time_unit": shop.time_unit,
            "sequence": shop.sequence,
            "unread": unread,
            "calendar": _table({"hours": shop.hours}),
            "parts": {name: _part_data(part) for name, part in shop.parts.items()},
            "fixtures": shop.fixtures,
            "machines": {name: data for name, data in machines.items() if data},
            "transport": shop.transport,
        }
    )


def _plain(value: Any) -> Any:
    """Return the value in the types that TOML has: dictionaries, lists, and numbers as a file writes them."""
    if isinstance(value, Fraction):
        return _plain_number(value)
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, (list, tuple)):
        return [_plain(entry) for entry in value]
    return value


def _plain_number(number: Fraction) -> int | str:
    """Return a number as an integer, as a decimal or, if no decimal is exact, as a text such as "10/3"."""
    if number.denominator == 1:
        return int(number)
    text = format_time(number)
    return text if "/" in text else WrittenFloat(text)


def _table(values: Mapping[str, object]) -> dict[str, Any]:
    """Return the values as plain data, without those that are None or empty."""
    return {key: value for key, value in _plain(values).items() if value not in (None, {}, [])}


def _operation_data(operation: Operation) -> Any:
    """Return a step of a route as a pair if that says it all, and otherwise as a table."""
    if is_plain(operation):
        return [operation.machine, operation.time]
    return _table(
        {
            "machine": operation.machine,
            "time": operation.time,
            "with": operation.resources,
            "cv": operation.cv,
            "scrap": operation.scrap or None,
            "setup": operation.setup or None,
        }
    )


def _part_data(part: Part) -> dict[str, Any]:
    route = [_operation_data(operation) for operation in part.route]
    data = {"needs": part.needs, "route": route, "fixtures": part.fixtures, "demand": part.demand, "lot": part.lot}
    return _table(data)


def _machine_data(machine: Machine) -> dict[str, Any]:
    """Return the fields in which the machine differs from a plain one. A file's keys have the fields' names."""
    values = {field.name: getattr(machine, field.name) for field in fields(machine)}
    return _table({name: value for name, value in values.items() if value != getattr(PLAIN_MACHINE, name)})


def _toml_value(value: Any, *, inline: bool) -> Any:
    """Return plain data as tomlkit's item. `inline` is for a table; the tables within it are always inline."""
    import tomlkit

    if isinstance(value, dict):
        table = tomlkit.inline_table() if inline else {}
        table.update({key: _toml_value(entry, inline=True) for key, entry in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_toml_value(entry, inline=True) for entry in value)
        is_long = len(value) > 1 and len(array.as_string()) > _LONGEST_LINE
        if is_long and not isinstance(value[0], str):  # A list of names stays on one line.
            array.multiline(True)
        return array
    return tomlkit.value(value) if isinstance(value, WrittenFloat) else value


def _toml_entry(path: tuple[str, ...], value: Any) -> Any:
    """Return the item for the value at a path of keys.

    Each table at the top, each part and each machine has a heading. What lies deeper is written inline.
    """
    if path[0] not in _TABLES_OF_TABLES:
        return _toml_value(value, inline=len(path) > 1)
    if len(path) == 1:
        return {name: _toml_entry((*path, name), entry) for name, entry in value.items()}
    return _toml_value(value, inline=len(path) > 2)


def shop_text(shop: Shop) -> str:
    """Return the text of a new TOML file for an exact shop."""
    import tomlkit

    return tomlkit.dumps({key: _toml_entry((key,), value) for key, value in shop_data(shop).items()})


def edited_text(text: str, old: Shop, new: Shop) -> str:
    """Return the TOML text of `old`, changed only where `new` differs, so that its comments and its spellings stay.

    A text that changes at all gets the current format version.
    """
    import tomlkit

    document = tomlkit.parse(text.replace("\r\n", "\n").replace("\r", "\n"))
    old_data = shop_data(old)
    new_data = shop_data(new)
    if old_data != new_data:
        del old_data["format_version"]
    _apply_changes(document, (), old_data, new_data)
    edited = tomlkit.dumps(document)
    return edited.replace("\n", "\r\n") if "\r\n" in text else edited


def _apply_changes(table: Any, path: tuple[str, ...], old: dict[str, Any], new: dict[str, Any]) -> None:
    """Change tomlkit's table at that path of keys from the plain data `old` to `new`."""
    from tomlkit.items import InlineTable

    for key in dict.fromkeys([*old, *new]):
        old_value = old.get(key)
        new_value = new.get(key)
        if old_value == new_value:
            continue
        item = table.get(key)
        # A table with a heading is emptied and not deleted, since it may hold comments and values at their defaults.
        is_emptied = new_value is None and len(path) < 2
        if isinstance(item, dict) and (isinstance(new_value, dict) or is_emptied):
            _apply_changes(item, (*path, key), old_value or {}, new_value or {})
        elif new_value is None:
            del table[key]
        elif _are_lists_of_one_length(item, old_value, new_value):
            _replace_entries(item, old[key], new_value)
        elif isinstance(table, InlineTable):
            table[key] = _toml_value(new_value, inline=True)
        else:
            table[key] = _toml_entry((*path, key), new_value)


def _are_lists_of_one_length(*values: object) -> bool:
    """Return whether all are lists with equally many entries. A sequence that is written as "50*a" has fewer."""
    lists = [value for value in values if isinstance(value, list)]
    return len(lists) == len(values) and len(set(map(len, lists))) == 1


def _replace_entries(array: Any, old: list[Any], new: list[Any]) -> None:
    """Replace the entries of tomlkit's array that differ. One at a time keeps the comments between them."""
    for index, (old_entry, new_entry) in enumerate(zip(old, new)):
        if old_entry != new_entry:
            array[index] = _toml_value(new_entry, inline=True)
