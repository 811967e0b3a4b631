"""Makes a shop's timed Petri net, drawn as a grid with the parts across and the machines down."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

from ...model.bulk import bulk_allocation
from ...model.codes import Code
from ...model.diagnostics import Diagnostic
from ...model.ids import FreshIds
from ...model.limits import enforce_limit
from ...model.net import Net
from ...model.parts import Arc, Place, Point, Transition
from ...model.times import ZERO
from ..checks import checked_shop
from ..shop import Shop, machine_names, order_labels, part_instances
from .deadlock import live_graph
from .graph import Resource, ShopGraph

_ACROSS, _STEP, _MARGIN = 240, 75, 150


def build(shop: Shop, *, unfold: bool = False, open: bool = False) -> Net:
    """A shop's timed Petri net. Its first transitions are the operations, part by part.

    Parameters
    ----------
    shop : Shop
    unfold : bool
        Repeat the pass until no place has more than one token. The cycle time is then that of so many passes.
    open : bool
        Give each part an input and an output transition.

    Returns
    -------
    Net

    Raises
    ------
    InputError
        For a faulty shop.
    NetError
        If it deadlocks.

    Examples
    --------
    >>> from pnml_tools import analyze, fms
    >>> analyze(fms.build(fms.read("samples/toulouse.csv"))).cycle_time
    Fraction(339, 20)
    """
    shop, diagnostics = checked_shop(shop)
    with bulk_allocation():
        shop_graph = ShopGraph(shop)
        passes = int(live_graph(shop_graph).tokens.max())
        if unfold and passes > 1:
            enforce_limit("NODES", passes * shop_graph.operations, "the unfolded shop has too many operations")
            shop_graph = ShopGraph(_repeated(shop, passes))
            message = f"the net is unfolded over {passes} passes, so its cycle time is {passes} times the shop's"
            diagnostics.append(Diagnostic(code=Code.REWRITTEN, severity="note", message=message, file=shop.file))
        drawing = _ShopNetBuilder(shop_graph)
        if open:
            drawing.open()
    drawing.net.diagnostics = diagnostics
    return drawing.net


def _repeated(shop: Shop, passes: int) -> Shop:
    sequence, size = list(shop.sequence) * passes, len(shop.sequence)
    names, position = part_instances(sequence), {label: i for i, label in enumerate(part_instances(shop.sequence))}
    machines = {
        name: replace(
            machine,
            order=machine.order
            and [
                names[position[label] + size * k] for k in range(passes) for label in order_labels(shop, machine.order)
            ],
        )
        for name, machine in shop.machines.items()
    }
    return replace(shop, sequence=sequence, machines=machines)


def part_names(shop_graph: ShopGraph) -> list[str]:
    """`a#2` for a part type that comes several times in a pass, else just `a`."""
    repeated = {part for part, label in zip(shop_graph.sequence, shop_graph.labels) if not label.endswith("#1")}
    return [label if part in repeated else part for part, label in zip(shop_graph.sequence, shop_graph.labels)]


@lru_cache(maxsize=4096)
def _word(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


class _ShopNetBuilder:
    def __init__(self, shop_graph: ShopGraph) -> None:
        self.shop_graph, shop = shop_graph, shop_graph.shop
        self.net = Net(id="shop", name=shop.name, time_unit=shop.time_unit, file=shop.file)
        self.fresh, self.parts = FreshIds(["shop"]), part_names(shop_graph)
        self.time = cache(lambda whole: Fraction(whole, shop_graph.times.scale))
        rows = {name: row for row, name in enumerate(machine_names(shop))}
        down = _STEP * (4 if shop_graph.held else 2)  # With blocking, two more nodes stand under an operation.
        self.bottom = _MARGIN + (len(rows) - 1) * down
        self.taken: set[Point] = set()
        self.at: list[Point] = []
        for node, duration in enumerate(shop_graph.durations):
            operation = shop_graph.operation_of(node)
            part, machine = self.parts[shop_graph.position[operation]], shop_graph.machine[operation]
            key, name = f"{_word(machine)}_{_word(part)}", f"{part} on {machine}"
            at: Point = _MARGIN + shop_graph.position[operation] * _ACROSS, _MARGIN + rows[machine] * down
            if node != operation:
                key, name, at = (f"{key}_leave", f"{part} leaves {machine}", (self.at[operation][0], at[1] + 2 * _STEP))
            self.at.append(self.free(at))
            key = self.fresh(key if key[0].isalpha() else f"m{key}")
            self.net.transitions.append(Transition(key, name=name, duration=self.time(duration), position=self.at[-1]))
        arcs = shop_graph.arcs(shop_graph.amounts())
        for resource, u, v, delay, tokens in zip(
            arcs.resources(), arcs.sources, arcs.targets, arcs.delays, arcs.tokens
        ):
            self.place(resource, u, v, delay - shop_graph.durations[u], tokens)

    def free(self, at: Point) -> Point:
        for _ in range(8):
            if at not in self.taken:
                break
            at = at[0] + 40, at[1] + 20
        self.taken.add(at)
        return at

    def place(self, resource: Resource, u: int, v: int, hold: int, tokens: int) -> None:
        shop_graph, (ux, uy), (vx, vy) = self.shop_graph, self.at[u], self.at[v]
        source, target = self.net.transitions[u].id, self.net.transitions[v].id
        operation = shop_graph.operation_of(v)
        part, machine = self.parts[shop_graph.position[operation]], shop_graph.machine[operation]
        at: Point = (ux + vx) / 2, (uy + vy) / 2
        before: tuple[Point, ...] = ()
        if resource.kind == "route":
            key, name = f"to_{target}", f"{part} to {machine}"
            at = (vx, vy - _STEP) if vy > uy else (at[0] + 50, at[1])
        elif resource.kind == "finish":
            key, name, at = f"done_{source}", f"{part} done on {machine}", (ux, uy + _STEP)
        elif resource.kind == "buffer":
            key, name = f"room_{target}", f"room at {resource.name} for {part}"
            at = vx - 100, vy + 40
            lane = vy + (96 if vx > ux else 104)  # Between the next row's places and its own lane.
            before = ((ux + 40 if vx > ux else ux - 40, lane), (at[0], lane)) if uy > vy else ()
        elif resource.kind == "machine":
            key, name, at = f"free_{target}", f"{machine} free for {part}", (vx - 100, vy)
            if vx <= ux or shop_graph.count(machine) > 1:  # Back along a lane above the row.
                before = (ux + 55, uy - 25), (ux + 55, vy - 40), (at[0], vy - 40)
        else:
            own = part if len(shop_graph.users[resource.name]) > 1 else resource.name
            key, name = f"fixture_{_word(own)}", f"fixture for {part}"
            at = vx, _MARGIN - 105
            before = (ux, self.bottom + 60), (ux + 85, self.bottom + 60), (ux + 85, at[1])
        key = self.fresh(key)
        self.net.places.append(
            Place(key, name=name, tokens=tokens, hold=self.time(hold) if hold else None, position=self.free(at))
        )
        self.net.arcs += [Arc(source, key, bends=before), Arc(key, target)]

    def open(self) -> None:
        net, first = self.net, self.shop_graph.first
        for position, part in enumerate(self.parts):
            x = _MARGIN + position * _ACROSS - 60
            for word, operation, y, step in (
                ("in", first[position], 0, 60),
                ("out", first[position + 1] - 1, self.bottom + 160, -60),
            ):
                end = Transition(
                    self.fresh(f"{word}_{_word(part)}"), name=f"{part} {word}", duration=ZERO, position=(x, y)
                )
                place = Place(
                    self.fresh(f"{end.id}_queue"),
                    name=f"{part} {'waiting' if word == 'in' else 'finished'}",
                    position=(x, y + step),
                )
                producer, consumer = (
                    (end, net.transitions[operation]) if word == "in" else (net.transitions[operation], end)
                )
                net.transitions.append(end)
                net.places.append(place)
                net.arcs += [Arc(producer.id, place.id), Arc(place.id, consumer.id)]
