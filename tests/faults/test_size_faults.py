"""Inputs on which the work, the memory or the output grew out of all proportion."""

import re
from itertools import pairwise
from pathlib import Path

from nets import graph_net

import pnml_tools as pt
from pnml_tools import fms
from pnml_tools.behaviour import by_structure
from pnml_tools.fms.simulation.first_free import first_free_net
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.stochastic.runs import Simulator
from pnml_tools.stochastic.timed_rules import TimedRules
from pnml_tools.structure.semiflows import Semiflows

FILES = Path(__file__).parent / "files"


def shop_of(text, folder):
    (folder / "shop.toml").write_text(text)
    return fms.read(folder / "shop.toml")


def flow_shop(parts, machines):
    route = ", ".join(f'["M{machine}", {1 + machine % 3}]' for machine in range(machines))
    return "".join(f"[parts.p{part}]\nroute = [{route}]\n" for part in range(parts))


def test_the_net_of_a_shop_does_not_grow_with_the_components_of_a_product(tmp_path):
    text = (FILES / "many-screws.toml").read_text()
    few, many = (first_free_net(shop_of(text.replace("2000", count), tmp_path)).net for count in ("3", "100000"))
    assert len(many.arcs) == len(few.arcs)


def test_a_product_of_many_components_has_the_output_of_their_machine():
    """A board takes 2,000 screws of 0.1 each."""
    output = fms.simulate(fms.read(FILES / "many-screws.toml"), precision=0.2, time_limit=600).output
    assert output.low <= 1 / 200 <= output.high


def test_the_simulators_tables_grow_only_with_the_arcs(tmp_path):
    net = first_free_net(shop_of(flow_shop(parts=300, machines=1), tmp_path)).net
    simulated = Simulator(TimedRules(net, is_workflow=False), 1).net
    assert len(simulated.watchers) <= len(net.arcs) + len(net.places) + 1


def test_a_large_shop_without_time_gets_few_events_and_says_so(tmp_path):
    result = fms.simulate(shop_of(flow_shop(parts=30, machines=20), tmp_path), time_limit=0)
    events = re.search(r"with ([\d,]+) events", result.details)[1]
    assert int(events.replace(",", "")) < 200_000
    assert any("too short for a net of this size" in each.message for each in result.diagnostics)


def test_liveness_of_a_large_ring_does_not_wait_for_its_bound(monkeypatch):
    count = 2000
    places = ((f"t{i}", f"t{(i + 1) % count}", i % 2) for i in range(count))
    ring = graph_net({f"t{i}": 1 for i in range(count)}, *places)
    assert pt.check(ring, only=["bound"]).bound == count // 2
    monkeypatch.delattr(by_structure, "cheapest_circuits")
    result = pt.check(ring, only=["live"])
    assert (result.live, result.bounded, result.bound) == (True, True, None)


def test_a_wide_fork_and_join_weighs_each_column_only_a_few_times(monkeypatch):
    branches = 300
    fork = branches
    join = branches + 1
    start = 2 * branches
    rows = {branch: {branch: -1, branches + branch: 1} for branch in range(branches)}
    rows[fork] = {start: -1} | dict.fromkeys(range(branches), 1)
    rows[join] = {start: 1} | dict.fromkeys(range(branches, start), -1)
    weighed = []
    cost = vars(Semiflows)["_cost"]
    monkeypatch.setattr(Semiflows, "_cost", lambda self, column: weighed.append(column) or cost(self, column))
    assert Semiflows(rows, 10_000, Deadline()).minimal() == [dict.fromkeys(rows, 1)]
    assert len(weighed) < 30 * 2 * branches


def test_a_matrix_with_long_entries_is_listed_without_padding(pnml):
    steps = [f"step{number}" for number in range(8)]
    places = [(source, target, 0) for source, target in pairwise(steps)]
    net = graph_net(dict.fromkeys([*steps, "other"], 1), *places, (steps[-1], steps[0], 1), ("other", "other", 1))
    pt.write(net, "ring.pnml")
    text = pnml("equations", "ring.pnml", "--form", "state-space", "--symbolic").stdout
    circuit = " + ".join(f"d_{step}" for step in steps)
    assert f"A, 2 x 2, is -inf but for:\nA(p7[1], p7[1]) = {circuit}\nA(p8[1], p8[1]) = d_other\n" in text


def test_the_bound_of_a_large_marked_graph_is_left_open_when_time_runs_out():
    count = 2000
    ring = [(f"t{i}", f"t{(i + 1) % count}", 1) for i in range(count)]
    net = graph_net({f"t{i}": 1 for i in range(count)}, *ring, ("t0", "t1000", 1))
    result = pt.check(net, time_limit=0)
    assert (result.live, result.bounded, result.bound) == (True, True, None)
    assert "time ran out" in result.reasons["bound"]
