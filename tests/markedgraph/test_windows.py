import random
import re
from fractions import Fraction
from pathlib import Path

import oracles
import pytest
from lxml import etree
from nets import codes, graph_net, printed, random_net, saved
from outside import ROOT, corpus
from scipy.optimize import linprog

import pnml_tools as pt


def windowed(seed):
    rng = random.Random(seed)
    net = random_net(seed, most=5)
    for place in net.places:
        if rng.random() < 0.5:
            place.max_hold = (place.hold or 0) + Fraction(rng.choice([0, 1, 3, 8, 20, 50]), rng.choice([1, 5]))
    return net


def constraints(net):
    """Return arcs that each stand for x[target] - x[source] + tokens * period >= delay."""
    durations = {transition.id: transition.duration for transition in net.transitions}
    arcs = []
    for arc in oracles.timed_arcs(net):
        arcs.append(arc)
        if arc.place and net.place(arc.place).max_hold is not None:
            longest_delay = durations[arc.source] + net.place(arc.place).max_hold
            arcs.append(oracles.TimedArc(arc.target, arc.source, -longest_delay, -arc.tokens))
    return arcs


def linear_program(net, costs, period=None):
    """Return the solution that minimises the costs, which are by transition and for "period"."""
    variables = [*(transition.id for transition in net.transitions), "period"]
    rows = []
    limits = []
    for arc in constraints(net):
        row = dict.fromkeys(variables, 0)
        row[arc.source] += 1
        row[arc.target] -= 1
        row["period"] = -arc.tokens
        rows.append(list(row.values()))
        limits.append(-float(arc.delay))
    bounds = [(None, None)] * len(net.transitions)
    bounds.append((0, None) if period is None else (period, period))
    return linprog([costs.get(name, 0) for name in variables], rows or None, limits or None, bounds=bounds)


def with_windows(seeds):
    return [net for net in map(windowed, seeds) if any(place.max_hold is not None for place in net.places)]


@pytest.mark.parametrize("start", range(0, 240, 80))
def test_the_range_of_periods_is_that_of_a_linear_program(start):
    outcomes = set()
    for net in with_windows(range(start, start + 80)):
        least = linear_program(net, {"period": 1})
        assert ("no-periodic-run" in codes(pt.validate(net), "warning")) == (not least.success)
        if not least.success:
            with pytest.raises(pt.NetError, match="no-periodic-run"):
                pt.analyze(net)
            outcomes.add("clash")
            continue
        result = pt.analyze(net)
        greatest = linear_program(net, {"period": -1})
        assert result.cycle_time == pytest.approx(least.fun)
        assert result.max_cycle_time == (pytest.approx(-greatest.fun) if greatest.success else None)
        for figure in ("earliest", "latest"):
            x = {key: getattr(row, figure) for key, row in result.transitions.items()}
            known = constraints(net)
            if figure == "latest":
                known = [arc for arc in known if None not in (x[arc.source], x[arc.target])]
            assert all(x[arc.target] - x[arc.source] + arc.tokens * result.cycle_time >= arc.delay for arc in known)
        assert {each.time / each.tokens for each in result.critical_circuits} <= {result.cycle_time}
        assert [each.time / each.tokens for each in result.max_cycle_time_circuits] == [
            result.max_cycle_time
        ] * greatest.success
        outcomes.add("bounded" if greatest.success else "endless")
    assert outcomes == {"clash", "bounded", "endless"}


def bath():
    """A hoist dips a part for 4 to 6, and is back after 1 to 3."""
    return graph_net(
        {"dip": 1, "lift": 1},
        ("dip", "lift", 0, {"hold": 4, "max_hold": 6}),
        ("lift", "dip", 1, {"hold": 1, "max_hold": 3}),
    )


def test_both_ends_are_shown_with_their_circuits(pnml):
    pt.write(bath(), "bath.pnml")
    result = printed(pnml("analyze", "bath.pnml", "--format", "json"))
    assert (result["cycle_time"], result["max_cycle_time"]) == (1 + 4 + 1 + 1, 1 + 6 + 1 + 3)
    assert sorted(result["max_cycle_time_circuits"][0]["windows"]) == ["p0", "p1"]
    assert "from 7 to 11" in pnml("analyze", "bath.pnml").stdout


def test_a_window_can_slow_a_net():
    """A token stays on p0 for 2 periods less the 1 that p1 allows between the two, and needs 9."""
    net = graph_net({"u": 0, "v": 0}, ("u", "v", 2, {"hold": 9}), ("u", "v", 0, {"max_hold": 1}))
    (circuit,) = pt.analyze(net).critical_circuits
    assert (circuit.time, circuit.tokens, circuit.places, circuit.windows) == (8, 2, ("p0",), ("p1",))


def test_a_wide_window_changes_no_figure():
    net = pt.read("samples/cell.pnml")
    plain = pt.analyze(net)
    net.place("loaded").max_hold = Fraction("100.01")
    assert dict(pt.analyze(net).transitions) == dict(plain.transitions)


def test_the_fault_file_names_both_windows(pnml):
    path = corpus().parent / "faults/impossible-windows.tapn"
    assert re.search(r"no-periodic-run.*'p' \[1, 2\].*'q' \[5, 6\]", pnml("analyze", path, status=1).stderr)
    assert "warning[no-periodic-run]" in pnml("validate", path).stderr


def test_an_excluded_end_counts():
    net = graph_net({"u": 0, "v": 0}, ("u", "v", 0, {"max_hold": 2, "open_high": True}), ("u", "v", 0, {"hold": 2}))
    with pytest.raises(pt.NetError, match="an end that is excluded"):
        pt.analyze(net)
    net = bath()
    net.places[0].open_high = True
    assert "excluded end" in pt.analyze(net).diagnostics[0].message


def test_stored_results_verify_and_no_single_figure_can_change():
    rng = random.Random(0)
    checked = 0
    grammar = etree.RelaxNG(etree.parse(ROOT / "schemas/annotations.rng"))
    figure = re.compile(r'\b(cycleTime|earliest|latest|slack|wait|time|tokens|critical|longestPeriod)="([^"i]*)"')
    for net in with_windows(range(120)):
        if "no-periodic-run" in codes(pt.validate(net)):
            continue
        pt.write(net, "net.pnml")
        result = pt.annotate("net.pnml", "net.pnml")
        text = Path("net.pnml").read_text()
        assert (pt.verify("net.pnml"), pt.NetFile("net.pnml").stored_results().max_cycle_time) == (
            [],
            result.max_cycle_time,
        )
        assert all(map(grammar.validate, etree.parse("net.pnml").iter("{*}toolspecific")))
        for found in rng.choices(list(figure.finditer(text)), k=4):
            new = {"true": "false", "false": "true"}.get(found[2]) or Fraction(found[2]) + rng.choice([-1, 1])
            changed = saved(f"{text[: found.start(2)]}{new}{text[found.end(2) :]}", "bad.pnml")
            assert "wrong-results" in codes(pt.verify(changed)), found
        checked += 1
    assert checked > 20


def test_a_longest_period_cannot_be_hidden_and_a_changed_window_is_stale():
    pt.write(bath(), "net.pnml")
    pt.annotate("net.pnml", "net.pnml")
    text = Path("net.pnml").read_text()
    hidden = re.sub("(?s)<limitingCircuit.*</limitingCircuit>", "", text).replace('Period="11"', 'Period="inf"')
    assert set(codes(pt.verify(saved(hidden)))) == {"wrong-results"}
    assert codes(pt.verify(saved(text.replace(">6</maxHold", ">7</maxHold")))) == ["stale-results"]


def test_results_of_version_1_are_verified_without_windows():
    net = bath()
    for place in net.places:
        place.max_hold = None
    pt.write(net, "net.pnml")
    pt.annotate("net.pnml", "net.pnml")
    text = Path("net.pnml").read_text().replace('analysis" version="3"', 'analysis" version="1"')
    text = text.replace('version="3"><hold beside="none">4</hold>', 'version="2"><hold>4</hold><maxHold>6.5</maxHold>')
    assert [(each.severity, "version 1" in each.message) for each in pt.verify(saved(text))] == [("warning", True)]


def test_a_run_reports_the_first_window_that_it_breaks():
    """Parts come every 2 and go every 3, so the k-th waits k - 1. Number 42 comes at 84, and is the first past 40."""
    net = graph_net({"a": 2, "b": 3}, ("a", "a", 1), ("b", "b", 1), ("a", "b", 0, {"max_hold": 40}))
    run = pt.simulate(net, firings=3)
    assert run.broken_window.to_dict() == {"place": "p2", "firing": 42, "time": 124, "stay": 41, "max_hold": 40}
    assert "broken-window" in codes(run.diagnostics, "warning")
    assert pt.simulate(bath(), firings=3).broken_window is None


def test_what_cannot_keep_windows_refuses_them():
    weighted = graph_net({"t": 1}, ("t", "t", 2, {"rates": (2, 2), "max_hold": 5}))
    uncertain = bath()
    uncertain.transitions[0].interval = (0, 100)
    for answer, net in ((pt.analyze, weighted), (pt.analyze, uncertain), (pt.equations, bath())):
        with pytest.raises(pt.InputError, match="ignore='windows'"):
            answer(net)


def test_a_plan_is_held_against_the_windows_and_a_window_can_be_set():
    net = graph_net(
        {"u": 0, "v": 0}, ("u", "v", 2, {"hold": 9}), ("u", "v", 0, {"max_hold": 1}), ("u", "u", 1, {"hold": 1})
    )
    with pytest.raises(pt.InputError, match="the cycle time 1, at which it breaks them"):
        pt.optimize(net, ["p2"], budget=0)
    assert pt.analyze(pt.with_settings(net, {"max_hold.p1": 3})).cycle_time == (9 - 3) / 2
    with pytest.raises(pt.NetError, match="ends before it starts"):
        pt.analyze(pt.with_settings(net, {"max_hold.p0": 3}))


def test_latency_is_the_least_time_in_any_schedule():
    compared = 0
    for seed in range(90):
        net = windowed(seed) if seed % 2 else random_net(seed)
        rng = random.Random(seed)
        if "no-periodic-run" in codes(pt.validate(net)):
            continue
        source, target = rng.choices(net.transitions, k=2)
        steady = pt.analyze(net)
        period = steady.cycle_time + (0 if steady.max_cycle_time is not None else rng.choice([0, Fraction(4, 3)]))
        result = pt.latency(net, source.id, target.id, period=period)
        least = linear_program(net, {} if source is target else {target.id: 1, source.id: -1}, float(period) + 1e-9)
        assert result.latency == (pytest.approx(least.fun + target.duration, abs=1e-6) if least.success else None)
        if least.success:
            assert (result.path[0], result.path[-1]) == (source.id, target.id)
            assert result.in_earliest_schedule >= result.latency
            compared += 1
    assert compared > 30


def test_latency_with_rates_runs_to_the_last_firing(pnml):
    """One cut of 4 feeds two packings of 3 on one server."""
    saved("tr cut [4,4] free*2 -> full*2\ntr pack [3,3] full -> free\npl free (2)", "rates.txt")
    words = "latency", "rates.txt", "--input-format", "tina", "--from", "cut", "--to", "pack"
    result = printed(pnml(*words, "--format", "json"))
    assert (result["latency"], result["period"], result["path"]) == (10, 10, ["cut", "pack"])
    assert "the cycle time is 10" in pnml(*words, "--period", 9, status=1).stderr
