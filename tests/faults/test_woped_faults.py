"""WoPeD's files mean what its simulator makes of them."""

from fractions import Fraction
from pathlib import Path

import pytest
from nets import printed, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"


def data(content):
    return f'<toolspecific tool="WoPeD" version="1.0">{content}</toolspecific>'


def transition(key, content=""):
    return f'<transition id="{key}">{data(content)}</transition>'


def places(*keys):
    return "".join(f'<place id="{key}"/>' for key in keys)


def arc(source, target, probability=1):
    return f'<arc source="{source}" target="{target}">{data(f"<probability>{probability}</probability>")}</arc>'


def read(*parts):
    return pt.read(saved(f'<pnml><net id="noID">{"".join(parts)}</net></pnml>'))


def weights(net):
    return {each.id: each.firing_weight for each in net.transitions}


def unread(net):
    return [(meaning.name, meaning.aspect) for meaning in net.extras.unread_meaning]


def task(key, role):
    return transition(key, f'<transitionResource roleName="{role}" organizationalUnitName="office"/><time>1</time>')


def staff(**people_by_class):
    people = sorted(set("".join(people_by_class.values())))
    declared = "".join(f'<resource Name="{person}"/>' for person in people)
    mappings = ""
    for name, members in people_by_class.items():
        mappings += "".join(f'<resourceMapping resourceClass="{name}" resourceID="{each}"/>' for each in members)
    return data(f"<resources>{declared}{mappings}</resources>")


def test_the_time_of_an_operator_with_a_centre_place_counts_once():
    assert pt.analyze(pt.read(FILES / "woped-centre-place.pnml")).cycle_time == 10 + 1


def test_each_of_many_operators_counts_once():
    parts = []
    for i in range(100):
        operator = f'<operator id="t{i}" type="109"/>'
        parts.append(f'<place id="c{i}">{data(operator)}</place>')
        parts += [transition(f"{half}{i}", f"{operator}<time>10</time>") for half in ("join", "split")]
        parts += [arc(f"join{i}", f"c{i}"), arc(f"c{i}", f"split{i}")]
    assert [each.duration for each in read(*parts).transitions] == [10, 0] * 100


def test_the_time_of_an_operator_is_edited_in_its_first_half(pnml):
    pnml("edit", FILES / "woped-centre-place.pnml", "--duration", "t1_op_1=7", "-o", "out.pnml")
    assert pt.analyze(pt.read("out.pnml")).cycle_time == 7 + 1
    assert Path("out.pnml").read_text().count("<time>7<") == 2
    refused = pnml("edit", FILES / "woped-centre-place.pnml", "--duration", "t1_op_2=7", "-o", "out.pnml", status=2)
    assert "takes its time once" in refused.stderr


def test_a_probability_of_zero_outside_a_choice_has_no_effect(pnml):
    file = FILES / "woped-zero-probability.pnml"
    assert weights(pt.read(file)) == {"a": Fraction("0.3"), "b": Fraction("0.7"), "c": 1, "d": 1}
    rows = printed(pnml("throughput", file, "--format", "json"))["transitions"]
    assert [rows[key]["throughput"] for key in "ab"] == pytest.approx([0.3 / 2, 0.7 / 2], rel=0.05)


@pytest.mark.parametrize(("stated", "expected"), [((0, 1), (0, 1)), ((0, 0), (1, 1))])
def test_zero_closes_a_branch_unless_all_the_branches_have_it(stated, expected):
    net = read(places("p"), transition("a"), transition("b"), arc("p", "a", stated[0]), arc("p", "b", stated[1]))
    assert tuple(weights(net).values()) == expected


@pytest.mark.parametrize(("operator", "expected"), [('<operator id="t" type="104"/>', (0.25, 0.75)), ("", (1, 1))])
def test_a_probability_out_of_a_transition_counts_only_in_an_xor_split(operator, expected):
    halves = transition("a", operator) + transition("b", operator)
    net = read(places(*"pqr"), halves, arc("p", "a", 0), arc("p", "b", 0), arc("a", "q", 0.25), arc("b", "r", 0.75))
    assert tuple(weights(net).values()) == expected


def test_the_probability_of_a_subprocess_is_shared_by_its_first_transitions():
    inner = places("p") + transition("x") + transition("y") + arc("p", "x", 0.25) + arc("p", "y", 0.75)
    outer = places("p") + transition("sub") + transition("t") + arc("p", "sub", 0.2) + arc("p", "t", 0.8)
    net = read(outer, f'<page id="sub"><net>{inner}</net></page>')
    assert weights(net) == {"t": Fraction("0.8"), "x": Fraction("0.05"), "y": Fraction("0.15")}


def test_the_time_of_a_whole_subprocess_is_unread_meaning():
    net = read(transition("sub", "<time>5</time>"), f'<page id="sub"><net>{transition("x")}</net></page>')
    assert unread(net) == [("subprocess-times", "timing")]


def test_a_join_of_two_choices_with_different_probabilities_is_unread_meaning():
    arcs = arc("p", "a", 0.3) + arc("p", "b", 0.7) + arc("q", "a", 0.6) + arc("q", "c", 0.4)
    assert unread(read(places(*"pq"), *map(transition, "abc"), arcs)) == [("probabilities", "choices")]


def test_the_tasks_of_one_clerk_share_a_pool_of_one():
    net = pt.read(FILES / "woped-roles.pnml")
    assert [each.resource for each in net.transitions] == [None, None, *[("clerk in office", 1)] * 2]


def test_a_pool_is_the_people_who_have_both_the_role_and_the_unit():
    tasks = task("a", "clerk") + task("b", "typist") + task("c", "boss") + task("d", "guest")
    net = read(tasks, staff(clerk="ABX", typist="AB", boss="C", office="ABC"))
    pools = [each.resource for each in net.transitions]
    assert pools == [("clerk in office", 2), ("clerk in office", 2), ("boss in office", 1), None]
    assert unread(net) == []


def test_pools_that_share_only_some_people_are_unread_meaning():
    net = read(task("a", "clerk"), task("b", "boss"), staff(clerk="AB", boss="B", office="AB"))
    assert unread(net) == [("roles", "timing")]


def test_the_size_of_a_panel_passes_a_strict_conversion(pnml):
    assert "warning" not in pnml("convert", FILES / "woped-window.pnml", "out.pnml", "--strict").stderr
