"""Makes a shop's timed Petri net, drawn as a grid with the parts across and the machines down."""

from __future__ import annotations

import itertools
import re
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.limits import enforce_limit
from pnml_tools.fms.building.deadlock import live_graph
from pnml_tools.fms.building.graph import Arcs, Resource, ShopGraph
from pnml_tools.fms.checks import completed_shop
from pnml_tools.fms.shop import Shop, has_random_times, has_scrap, machine_names
from pnml_tools.fms.times import breakdowns, work_time
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.model.distribution import Distribution, with_mean
from pnml_tools.model.elements import Arc, Place, Point, Transition
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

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
    shop, diagnostics = completed_shop(shop)
    with bulk_allocation():
        shop_graph = ShopGraph(shop)
        arcs, lags = marked_arcs(shop_graph)
        passes = max(arcs.tokens)
        if unfold and passes > 1:
            enforce_limit("NODES", passes * shop_graph.operations, "the unfolded shop has too many operations")
            arcs, shop_graph = _unfolded(shop_graph, arcs, lags, passes), ShopGraph(_repeated(shop, passes))
            message = f"the net is unfolded over {passes} passes, so its cycle time is {passes} times the shop's"
            diagnostics.append(Diagnostic(code=Code.REWRITTEN, severity="note", message=message, file=shop.file))
        drawing = ShopNetBuilder(shop_graph, arcs)
        drawing.mark_random_times()
        if open:
            if any(lags):
                message = (
                    "a shop whose orders reach into other passes starts with parts under way, and cannot be opened"
                )
                raise input_error(Code.UNSUPPORTED, message, file=shop.file)
            drawing.open()
    if has_scrap(shop) or any(machine.mttr for machine in shop.machines.values()):
        message = "the net has no scrap and no breakdowns; its times are means that are stretched by them"
        diagnostics.append(Diagnostic(code=Code.ASSUMED, severity="note", message=message, file=shop.file))
    drawing.net.diagnostics = diagnostics
    drawing.net.extras = drawing.net.extras._replace(unread_meaning=shop.unread_meaning, ignored=shop.ignored)
    return drawing.net


def marked_arcs(shop_graph: ShopGraph) -> tuple[Arcs, list[int]]:
    """The arcs with the tokens that the net starts with, and the nodes' lags. Raises `NetError` for a deadlock."""
    graph, lags, _ = live_graph(shop_graph)
    return replace(shop_graph.arcs(shop_graph.amounts()), tokens=graph.tokens.tolist()), lags.tolist()


def _repeated(shop: Shop, passes: int) -> Shop:
    """It only names the nodes of an unfolded net, and so needs no orders."""
    machines = {name: replace(each, order=None, tours=(), buffer_tours=()) for name, each in shop.machines.items()}
    return replace(shop, sequence=list(shop.sequence) * passes, machines=machines)


def _unfolded(shop_graph: ShopGraph, arcs: Arcs, lags: list[int], passes: int) -> Arcs:
    operations, held = shop_graph.operations, len(shop_graph.held)

    def copy(node: int, firing: int) -> int:
        own = (firing - lags[node]) % passes
        return node + own * operations if node < operations else node + (passes - 1) * operations + own * held

    unfolded = Arcs([], [], [], [], {})
    for resource, span in arcs.spans.items():
        for firing, arc in itertools.product(range(passes), span):
            later = firing + arcs.tokens[arc]
            source, target = copy(arcs.sources[arc], firing), copy(arcs.targets[arc], later)
            unfolded.add(source, target, arcs.delays[arc], later // passes)
        unfolded.close(resource)
    return unfolded


def part_names(shop_graph: ShopGraph) -> list[str]:
    """`a#2` for a part type that comes several times in a pass, else just `a`."""
    repeated = {part for part, label in zip(shop_graph.parts, shop_graph.labels) if not label.endswith("#1")}
    return [label if part in repeated else part for part, label in zip(shop_graph.parts, shop_graph.labels)]


@lru_cache(maxsize=4096)
def _word(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


class ShopNetBuilder:
    """Its net starts with a transition for each node and a place for each arc, in their order."""

    def __init__(self, shop_graph: ShopGraph, arcs: Arcs) -> None:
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
        holds = [delay - shop_graph.durations[u] for u, delay in zip(arcs.sources, arcs.delays)]
        #: For an operation that gives something back before its end, the transition at which it starts.
        self.starts = {
            u: self.add_start(u) for u in dict.fromkeys(u for u, hold in zip(arcs.sources, holds) if hold < 0)
        }
        for resource, u, v, hold, tokens in zip(arcs.resources(), arcs.sources, arcs.targets, holds, arcs.tokens):
            self.place(resource, u, v, hold, tokens)
        for operation, start in self.starts.items():
            work, (x, y) = self.net.transitions[operation], self.at[operation]
            place = Place(
                self.fresh(f"begun_{work.id}"), name=f"{work.name} begun", position=self.free((x + 50, y - 35))
            )
            self.net.places.append(place)
            self.net.arcs += [Arc(start, place.id), Arc(place.id, work.id)]

    def add_start(self, operation: int) -> str:
        work, (x, y) = self.net.transitions[operation], self.at[operation]
        key, at = self.fresh(f"{work.id}_start"), self.free((x + 100, y - 70))
        self.net.transitions.append(Transition(key, name=f"{work.name} starts", duration=ZERO, position=at))
        return key

    def mark_random_times(self) -> None:
        """A time with repairs is only a mean, since a net knows no such distribution."""
        shop = self.shop_graph.shop
        steps = (step for part in self.shop_graph.parts for step in shop.parts[part].route)
        for transition, step in zip(self.net.transitions, steps if has_random_times(shop) else ()):
            work = work_time(shop, step)
            if transition.duration and breakdowns(shop, step):
                transition.stochastic = True
            elif transition.duration and isinstance(work, Distribution):
                transition.stochastic, transition.distribution = True, with_mean(work, transition.duration)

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
        if hold < 0:
            source, hold = self.starts[u], hold + shop_graph.durations[u]
        operation = shop_graph.operation_of(v)
        part, machine = self.parts[shop_graph.position[operation]], shop_graph.machine[operation]
        at: Point = (ux + vx) / 2, (uy + vy) / 2
        before: tuple[Point, ...] = ()
        if resource.kind == "route":
            moving = self.parts[shop_graph.position[shop_graph.operation_of(u)]]
            key, name = f"to_{target}", f"{moving} to {machine}"
            at = (vx, vy - _STEP) if vy > uy else (at[0] + 50, at[1])
        elif resource.kind == "finish":
            key, name, at = f"done_{source}", f"{part} done on {machine}", (ux, uy + _STEP)
        elif resource.kind == "buffer":
            key, name = f"room_{target}", f"room at {resource.name} for {part}"
            at = vx - 100, vy + 40
            lane = vy + (96 if vx > ux else 104)  # Between the next row's places and its own lane.
            before = ((ux + 40 if vx > ux else ux - 40, lane), (at[0], lane)) if uy > vy else ()
        elif resource.kind == "machine":
            key, name, at = f"free_{target}", f"{resource.name} free for {part}", (vx - 100, vy)
            if vx <= ux or shop_graph.count(resource.name) > 1:  # Back along a lane above the row.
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
        self.net.arcs += [Arc(source, key, bends=before), Arc(key, self.starts.get(v, target))]

    def open(self) -> None:
        """Components only enter, and assemblies only leave."""
        net, first, assemblies = self.net, self.shop_graph.first, set(self.shop_graph.assembly.values())
        for position, part in enumerate(self.parts):
            x = _MARGIN + position * _ACROSS - 60
            for word, operation, y, step in (
                ("in", first[position], 0, 60),
                ("out", first[position + 1] - 1, self.bottom + 160, -60),
            ):
                if position in self.shop_graph.assembly if word == "out" else position in assemblies:
                    continue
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
