"""Results are plain data."""

import json
import math
import pickle
from fractions import Fraction

import pytest
from nets import graph_net, printed

import pnml_tools as pt
from pnml_tools import fms

CELL, SHOP = "samples/cell.pnml", "samples/example2.toml"


def stored():
    pt.annotate(CELL, "out.pnml")
    return pt.NetFile("out.pnml").stored_results()


#: Each kind of result, with the command that prints it.
RESULTS = {
    f"analyze {CELL} --sensitivity": lambda: pt.analyze(pt.read(CELL), sensitivity=True),
    f"simulate {CELL} --firings 3": lambda: pt.simulate(pt.read(CELL), firings=3),
    f"optimize {CELL} --place drill_free --budget 1": lambda: pt.optimize(pt.read(CELL), "drill_free", budget=1),
    f"equations {CELL}": lambda: pt.equations(pt.read(CELL)),
    f"equations {CELL} --form implicit --symbolic": lambda: pt.equations(pt.read(CELL), form="implicit", symbolic=True),
    f"equations {CELL} --form state-space": lambda: pt.equations(pt.read(CELL), form="state-space"),
    f"info {CELL}": lambda: pt.NetFile(CELL).summary(),
    f"batch {CELL}": lambda: pt.Batch(CELL).run()[0],
    "formats": pt.list_formats,
    f"fms analyze {SHOP}": lambda: fms.analyze(fms.read(SHOP), advise=True),
    f"fms optimize {SHOP} --method critical-circuit": lambda: fms.optimize(fms.read(SHOP), method="critical-circuit"),
}
OTHERS = {
    "front": lambda: pt.pareto_front(pt.read(CELL), ["drill_free"]),
    "comparison": lambda: fms.compare(fms.read(SHOP), fixtures=[2, 3]),
    "circuit": lambda: pt.analyze(pt.read(CELL)).critical_circuits[0],
    "stored": stored,
}


@pytest.mark.parametrize("command", RESULTS)
def test_to_dict_is_the_commands_json(pnml, command):
    assert {"format_version": 1, **RESULTS[command]().to_dict()} == printed(pnml(*command.split(), "--format", "json"))


@pytest.mark.parametrize("name", RESULTS | OTHERS)
def test_a_result_pickles_and_has_a_data_frame(name):
    result = (RESULTS | OTHERS)[name]()
    restored = pickle.loads(pickle.dumps(result))
    assert restored == result
    assert json.dumps(restored.to_dict()) == json.dumps(result.to_dict())
    assert len(restored.to_pandas()) > 0


def test_a_result_does_not_change_with_its_net():
    net = pt.read(CELL)
    results = [pt.analyze(net), pt.equations(net), pt.optimize(net, "pallets", budget=0)]
    for node in (*net.places, *net.transitions):
        node.id, node.name = f"{node.id}!", "changed"
    net.places[0].tokens, net.transitions[0].duration = 50, 50
    net.places.reverse()
    fresh = pt.read(CELL)
    assert results == [pt.analyze(fresh), pt.equations(fresh), pt.optimize(fresh, "pallets", budget=0)]
    assert results[2].net == fresh


def test_a_result_does_not_change_with_its_shop():
    route, sequence = [("saw", 2), ("drill", 3)], ["a"]
    shop = fms.Shop(parts={"a": fms.Part(route=route, fixtures=1)}, sequence=sequence)
    result, best = fms.analyze(shop), fms.optimize(shop, saturate=True)
    route.clear()
    sequence.append("a")
    assert ([each.machine for each in result.operations], fms.analyze(best.shop).cycle_time) == (["saw", "drill"], 3)


def test_a_data_frame_has_floats_and_nulls_or_else_fractions():
    result = pt.analyze(graph_net({"feed": 1, "work": "1/3"}, ("feed", "work", 0), ("work", "work", 1)))
    frame, exact = result.to_pandas(), result.to_pandas(exact=True)
    assert (frame.loc["work", "cycle_time"], math.isnan(frame.loc["feed", "earliest"])) == (1 / 3, True)
    assert exact.loc["work", "cycle_time"] == result.to_dict(exact=True)["cycle_time"] == Fraction(1, 3)
    assert result.to_pandas("summary").loc[0, "throughput"] == 3
    with pytest.raises(pt.InputError, match="transitions, places, summary"):
        result.to_pandas("arcs")


def test_a_results_mappings_cannot_be_changed():
    starts = pt.simulate(pt.read(CELL), firings=1).starts
    for change in (lambda: starts.update(a=1), lambda: starts.pop("load"), starts.clear):
        with pytest.raises(TypeError):
            change()


def test_errors_pickle_with_their_fixes():
    with pytest.raises(pt.NetError) as raised:
        pt.analyze(pt.read("samples/shared-robot.pnml"))
    first = pickle.loads(pickle.dumps(raised.value)).diagnostics[0]
    assert (first.code, first.fix.arguments["place"]) == (pt.Code.CHOICE, "robot")
