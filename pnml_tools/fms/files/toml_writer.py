"""Writes a shop as TOML: anew, or as changes to the text that it came from."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...formats.shared.files import Source
from ...model.times import format_time
from ..shop import Shop


def shop_text(shop: Shop, original: Source | None = None) -> str:
    """The shop as TOML. Given the TOML that it came from, only its sequence, fixtures and buffers are changed."""
    import tomlkit

    def time(value: Fraction) -> object:
        text = format_time(value)
        return text if "/" in text else tomlkit.value(text)

    def times(rows: Mapping[str, Mapping[str, Fraction]]) -> dict[str, object]:
        tables = {row: tomlkit.inline_table() for row in rows}
        for row, table in tables.items():
            table.update({name: time(value) for name, value in rows[row].items()})
        return dict(tables)

    def given(**values: object) -> dict[str, object]:
        return {key: value for key, value in values.items() if value not in (None, {})}

    def put(table: Any, key: str, value: object) -> None:
        if table.get(key) != value:
            table[key] = value

    if original is None:
        machines = {
            name: given(
                count=m.count if m.count > 1 else None,
                buffer=m.buffer,
                order=m.order and list(m.order),
                setup=times(m.setup),
            )
            for name, m in shop.machines.items()
        }
        parts = {
            name: {"route": [[machine, time(t)] for machine, t in part.route], "fixtures": part.fixtures}
            for name, part in shop.parts.items()
        }
        return tomlkit.dumps(
            given(
                name=shop.name,
                time_unit=shop.time_unit,
                sequence=list(shop.sequence),
                parts=parts,
                fixtures=dict(shop.fixtures),
                machines=given(**machines),
                transport=times(shop.transport),
            )
        )
    windows = "\r\n" in original.text
    document: Any = tomlkit.parse(original.text.replace("\r\n", "\n").replace("\r", "\n"))
    if list(map(str, document["sequence"])) != list(shop.sequence):
        for index, part in enumerate(shop.sequence):  # One at a time, which keeps the comments between them.
            document["sequence"][index] = part
    for name, entry in shop.parts.items():
        put(document["parts"][name], "fixtures", entry.fixtures)
    for name, count in shop.fixtures.items():
        put(document["fixtures"], name, count)
    for name, machine in shop.machines.items():
        if machine.buffer is not None:
            if "machines" not in document:
                document["machines"] = tomlkit.table(is_super_table=True)
            if name in document["machines"]:
                put(document["machines"][name], "buffer", machine.buffer)
            else:
                document["machines"][name] = {"buffer": machine.buffer}
    text: str = tomlkit.dumps(document)
    return text.replace("\n", "\r\n") if windows else text
