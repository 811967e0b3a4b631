"""ProM's files mean what its simulator makes of them, when we read them and when we write them."""

from pathlib import Path

import pytest
from nets import codes, graph_net, iso, loop, printed, saved

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
FORK_AND_JOIN = (FILES / "prom-preselection.pnml").read_text()
TWO_TOKENS = (FILES / "prom-two-tokens.pnml").read_text()
CONFLICT = '<transition id="steal"/><arc id="x" source="a1" target="steal"/></page>'


def unread(text):
    return [(meaning.name, meaning.aspect) for meaning in pt.read(saved(text)).extras.unread_meaning]


def losses(net):
    written = pt.write(net, "out.pnml", dialect="prom")
    return [each.message for each in written if each.code == "lost"]


def test_a_transition_has_one_clock_however_many_tokens_enable_it():
    assert pt.analyze(pt.read(saved(TWO_TOKENS))).cycle_time == 6


def test_firings_that_overlap_are_a_loss_in_prom_and_stay_in_our_records():
    (message,) = losses(graph_net({"work": 6}, ("work", "work", 3)))
    assert "ProM gives one server to 'work'" in message
    assert pt.analyze(pt.read("out.pnml")).cycle_time == 2


def test_under_global_preselection_one_transition_runs_at_a_time(pnml):
    result = printed(pnml("throughput", saved(FORK_AND_JOIN), "--format", "json"))
    assert result["transitions"]["join"]["throughput"] == pytest.approx(1 / (3 + 5), rel=0.01)
    assert printed(pnml("analyze", saved(FORK_AND_JOIN), "--format", "json"))["cycle_time"] == 3 + 5


def test_global_preselection_changes_nothing_in_a_sequence():
    net = graph_net({"a": 3, "b": 5, "c": 0}, ("a", "b", 0), ("b", "c", 0), ("c", "a", 1), ("a", "c", 0))
    pt.write(net, "net.pnml", dialect="prom")
    text = Path("net.pnml").read_text().replace("race (enabling memory)", "global preselection")
    assert pt.analyze(pt.read(saved(text))).cycle_time == 3 + 5


def test_global_preselection_is_written_again():
    assert losses(pt.read(saved(FORK_AND_JOIN))) == []
    assert "global preselection" in Path("out.pnml").read_text()


def test_parallel_branches_are_written_with_the_race_policy(pnml):
    pnml("convert", FILES / "fork-join.sdf3", "out.pnml", "--dialect", "prom", "--strict")
    assert "race (enabling memory)" in Path("out.pnml").read_text()
    assert pt.analyze(pt.read("out.pnml")).cycle_time == 1 + 5 + 1


def test_a_choice_that_reserves_its_tokens_is_a_loss_under_the_race_policy():
    net = graph_net({"a": 3, "b": 5}, ("a", "a", 2))
    net.arcs += [pt.Arc("p0", "b"), pt.Arc("b", "p0")]
    assert any("leaves its tokens to others" in message for message in losses(net))


@pytest.mark.parametrize(
    ("policy", "distribution", "page_end", "is_unread"),
    [
        ("race (resampling)", "DETERMINISTIC", "</page>", True),
        ("race (resampling)", "EXPONENTIAL", "</page>", False),
        ("race (age memory)", "DETERMINISTIC", CONFLICT, True),
        ("race (age memory)", "DETERMINISTIC", "</page>", False),
        ("race (age memory)", "EXPONENTIAL", CONFLICT, False),
    ],
)
def test_a_memory_policy_is_unread_meaning_only_where_it_has_an_effect(policy, distribution, page_end, is_unread):
    text = FORK_AND_JOIN.replace("global preselection", policy).replace("DETERMINISTIC", distribution)
    assert unread(text.replace("</page>", page_end)) == ([("memory-policy", "timing")] if is_unread else [])


def test_the_unit_of_a_file_has_our_word(pnml):
    assert "per min (" in pnml("analyze", saved(TWO_TOKENS)).stdout


def test_the_year_of_prom_is_kept_apart_from_that_of_woped():
    net = pt.read(saved(TWO_TOKENS.replace("minutes", "years")))
    assert (net.time_unit, losses(net)) == ("calendar year", [])
    assert pt.read("out.pnml").time_unit == "calendar year"
    net.time_unit = "year"
    assert len(losses(net)) == 1
    assert pt.read("out.pnml").time_unit == "year"


def test_a_data_net_keeps_its_invisible_transitions_and_its_final_marking(pnml):
    pnml("convert", FILES / "data-net.pnml", "out.pnml", "--dialect", "prom", "--strict")
    net = pt.read("out.pnml")
    assert (net["skip"].silent, net["i"].final_tokens, net["o"].final_tokens) == (True, (), (1,))


@pytest.mark.parametrize(("guard", "expected"), [("x &lt; 3", [("guards", "behaviour")]), ("(true)", []), ("", [])])
def test_a_guard_is_unread_meaning_unless_it_is_true(guard, expected):
    text = (FILES / "data-net.pnml").read_text().replace('invisible="true"', f'guard="{guard}"')
    assert unread(text) == expected


def test_variables_without_guards_change_nothing():
    variables = '<variables><variable minValue="1"><name>x</name></variable></variables><finalmarkings/>'
    net = pt.read(saved(iso(loop("<writeVariable>x</writeVariable>"), variables)))
    assert codes(net.diagnostics, "warning") == []


def test_a_weight_that_is_no_number_is_unread_meaning_for_choices():
    assert unread(TWO_TOKENS.replace('"weight">1', '"weight">n/2')) == [("weight", "choices")]


@pytest.mark.parametrize(("days", "status"), [(6 * 365, 0), (6 * 365 - 1, 1)])
def test_a_year_of_prom_has_365_days(days, status, pnml):
    file = saved(TWO_TOKENS.replace("minutes", "years"))
    result = pnml("analyze", file, "--max-cycle-time", f"{days}d", status=status)
    assert ("too-slow" in result.stderr) == bool(status)
