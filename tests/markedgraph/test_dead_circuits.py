"""One edit marks all the circuits without a token."""

import random
import shlex

import pytest
from nets import codes, graph_net, random_dataflow, random_net

import pnml_tools as pt


def test_the_cell_without_tokens_has_three_dead_circuits_and_one_command(pnml):
    net = pt.read("samples/cell.pnml")
    pt.write(pt.with_values(net, tokens={place.id: 0 for place in net.places}), "empty.pnml")
    lines = pnml("validate", "empty.pnml", status=1).stderr.splitlines()
    assert sum("error[dead-circuit]" in line for line in lines) == 3
    (command,) = [line[line.index("pnml edit") :] for line in lines if "pnml edit" in line]
    assert command in pnml("report", "empty.pnml", "-o", "-").stdout.replace('<span class="unbroken">', "").replace(
        "</span>", ""
    )
    pnml(*shlex.split(command)[1:])
    marked = pt.read("empty-edited.pnml")
    assert {place.id for place in marked.places if place.tokens} == {"pallets", "loader_free", "drill_free"}
    assert float(pt.analyze(marked).cycle_time) == 2 + 3.7 + 2  # The one pallet passes all three.


def starved(net, seed):
    """The net without most of its tokens, and with tight capacities."""
    rng = random.Random(seed)
    for place in net.places:
        place.release = ()
        place.tokens = rng.choice([0, 0, place.tokens])
        place.capacity = rng.choice([None, None, max(1, place.tokens)])
    return net


@pytest.mark.parametrize("make", [random_net, random_dataflow])
def test_the_first_fix_makes_any_net_live(make):
    dead_nets = 0
    for seed in range(120):
        net = starved(make(seed), seed)
        faults = [fault for fault in pt.validate(net) if fault.code == "dead-circuit"]
        if faults:
            dead_nets += 1
            assert codes(pt.validate(pt.with_values(net, **faults[0].fix.arguments)), "error") == [], seed
    assert dead_nets > 50


def test_circuits_that_are_too_many_to_list_are_counted_and_marked():
    """Each of 300 places leads back to the start of one chain."""
    chain = [(f"t{i}", f"t{i + 1}", 0) for i in range(300)]
    returns = [(f"t{i + 1}", "t0", 0) for i in range(300)]
    net = graph_net({f"t{i}": 1 for i in range(301)}, *chain, *returns)
    first, *others = pt.validate(net)
    assert len(others) == 199 and "100 further dead circuits" in first.message
    assert pt.validate(pt.with_values(net, **first.fix.arguments)) == []
