"""Cyclo-static dataflow, against a run that moves each token by itself."""

import random
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from lxml import etree
from nets import codes, edited, saved
from outside import ROOT, corpus

import pnml_tools as pt
from pnml_tools import Arc, Net, Place, Transition


def spread(rng, total, parts):
    cuts = sorted(rng.randint(0, total) for _ in range(parts - 1))
    return tuple(b - a for a, b in zip([0, *cuts], [*cuts, total]))


def random_graph(seed):
    """A consistent ring with chords, which may be dead."""
    rng = random.Random(seed)
    net = Net()
    cycles = [rng.randint(1, 3) for _ in range(rng.randint(1, 3))]
    lengths = [rng.randint(2 if t == 0 else 1, 3) for t in range(len(cycles))]
    for t, length in enumerate(lengths):
        times = tuple(Fraction(rng.choice([0, 1, 2, 9]) + (i == 0), rng.choice([1, 2])) for i in range(length))
        servers = rng.choice([None, None, 1, 2])
        net.transitions.append(Transition(f"t{t}", duration=sum(times), phases=times * (length > 1), servers=servers))
    pairs = [(t, (t + 1) % len(cycles)) for t in range(len(cycles))]
    pairs += [(rng.randrange(len(cycles)), rng.randrange(len(cycles))) for _ in range(rng.randint(0, 2))]
    for number, (u, v) in enumerate(pairs):
        factor = rng.randint(1, 2)
        place = Place(f"p{number}", tokens=rng.randint(0, 3 * factor * cycles[u] * cycles[v]))
        place.hold = Fraction(rng.randint(1, 4)) if rng.random() < 0.2 else None
        place.capacity = place.tokens + 2 * cycles[u] * cycles[v] if rng.random() < 0.2 else None
        place.release = tuple(sorted(Fraction(rng.randint(0, 9)) for _ in range(place.tokens * (seed % 3 == 0))))
        net.places.append(place)
        for ends, own, other in (((f"t{u}", place.id), u, v), ((place.id, f"t{v}"), v, u)):
            weights = spread(rng, weight := factor * cycles[other], lengths[own])
            net.arcs.append(Arc(*ends, weight=weight, phase_weights=weights * (lengths[own] > 1)))
    return net


def token_by_token(net, firings):
    """Each transition's first start times; fewer if the net dies. A queue has the times of its tokens."""
    queues = {place.id: list(place.release) or [0] * place.tokens for place in net.places}
    holds = {place.id: place.hold or 0 for place in net.places}
    arcs = [(arc.source, arc.target, arc.phase_weights or [arc.weight]) for arc in net.arcs]
    for place in (place for place in net.places if place.capacity is not None):
        queues[room := f"{place.id} room"] = [0] * (place.capacity - place.tokens)
        arcs += [(room, a, r) if b == place.id else (b, room, r) for a, b, r in arcs if place.id in (a, b)]
    for each in (each for each in net.transitions if each.servers):
        queues[servers := f"{each.id} servers"] = [0] * each.servers
        arcs += [(servers, each.id, [1]), (each.id, servers, [1])]
    starts = {each.id: [] for each in net.transitions}
    while True:
        before = sum(map(len, starts.values()))
        for each, own in zip(net.transitions, starts.values()):
            needs = {a: rates[len(own) % len(rates)] for a, b, rates in arcs if b == each.id}
            if all(len(queues[key]) >= number for key, number in needs.items()):
                start = max(
                    [0, *own[-1:], *(queues[key].pop(0) for key, number in needs.items() for _ in range(number))]
                )
                end = start + (each.phases[len(own) % len(each.phases)] if each.phases else each.duration)
                for _, key, rates in (arc for arc in arcs if arc[0] == each.id):
                    queues[key] += [end + holds.get(key, 0)] * rates[len(own) % len(rates)]
                own.append(start)
        if before == sum(map(len, starts.values())) or min(map(len, starts.values())) >= firings:
            return {key: tuple(own[:firings]) for key, own in starts.items()}


@pytest.mark.parametrize("seed", range(80))
def test_runs_liveness_and_cycle_times_agree_with_moving_each_token(seed):
    net = random_graph(seed)
    expected = token_by_token(net, 400)
    if len(expected["t0"]) < 400:
        assert set(codes(pt.validate(net))) == {"dead-circuit"}
        return
    run = pt.simulate(net, firings=400)
    result = pt.analyze(net)
    assert dict(run.starts) == expected
    firings = run.period * result.transitions["t0"].repetitions
    assert expected["t0"][-1] - expected["t0"][-1 - firings] == run.period * result.cycle_time
    pt.write(net, "net.pnml")
    assert (pt.annotate("net.pnml", "net.pnml").cycle_time, pt.verify("net.pnml")) == (result.cycle_time, [])
    assert pt.maxplus.eigenvalue(pt.equations(net, form="state-space").matrices["A"]) == result.cycle_time


@pytest.mark.parametrize("seed", [1, 2, 3, 5])
def test_every_engine_expands_alike(seed, engine):
    net = random_graph(seed)
    net.places = [replace(place, tokens=place.tokens + 20, release=(), capacity=None) for place in net.places]
    assert dict(pt.simulate(net, firings=40).starts) == token_by_token(net, 40)


@pytest.mark.parametrize("name", ["out.sdf3", "out.graphml", "out.pnml"])
@pytest.mark.parametrize("seed", range(1, 30, 3))
def test_the_formats_with_phases_keep_the_cycle_time(name, seed):
    net = random_graph(seed)
    pt.write(net, name)
    assert codes(pt.validate(net), "error") == [] or "dead-circuit" in codes(pt.validate(pt.read(name)))
    if not pt.validate(net):
        assert pt.analyze(pt.read(name)).cycle_time == pt.analyze(net).cycle_time


#: A takes 1 and then 5. B needs the tokens of both, takes 2, and lets A go through its phases again.
PAIR = """<sdf3 type="csdf"><applicationGraph><csdf name="g">
<actor name="A"><port name="o" type="out" rate="2*1"/><port name="i" type="in" rate="1,0"/></actor>
<actor name="B"><port name="o" type="out" rate="1"/><port name="i" type="in" rate="2"/></actor>
<channel name="ab" srcActor="A" srcPort="o" dstActor="B" dstPort="i"/>
<channel name="ba" srcActor="B" srcPort="o" dstActor="A" dstPort="i" initialTokens="1"/>
</csdf><csdfProperties>
<actorProperties actor="A"><processor default="true"><executionTime time="1,5"/></processor></actorProperties>
<actorProperties actor="B"><processor default="true"><executionTime time="2"/></processor></actorProperties>
</csdfProperties></applicationGraph></sdf3>"""


def test_a_firing_that_needs_no_token_still_waits_for_the_start_of_the_one_before(pnml):
    result = pt.analyze(net := pt.read(saved(PAIR, "pair.xml")))
    assert (net["A"].phases, net["A"].duration, result.cycle_time) == ((1, 5), 6, 5 + 2)
    assert (result.transitions["A"].repetitions, result.transitions["A"].utilization) == (2, Fraction(6, 7))
    assert result.places["ab"].mean_tokens == Fraction(4, 7)
    assert "ready[ab](k)" in pnml("analyze", "pair.xml", "--format", "csv", "-o", "out.pnml").stdout
    for block in etree.parse("out.pnml").iter("{*}toolspecific"):
        etree.RelaxNG(etree.parse(ROOT / "schemas/annotations.rng")).assertValid(block)
    pnml("report", "pair.xml", "-o", "out.html")
    assert pt.optimize(net, {"ba": 1}, budget=1).cycle_time == Fraction(7, 2)


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        (">1 5</phases", ">5 1</phases", "stale-results"),
        (">1 0<", ">0 1<", "stale-results"),
        ('weights="1 5"', 'weights="5 1"', "wrong-results"),
    ],
)
def test_verify_sees_other_phases_with_the_same_sum(old, new, code):
    pt.annotate(saved(PAIR, "pair.xml"), "out.pnml")
    assert codes(pt.verify(edited("out.pnml", old, new))) == [code]


@pytest.mark.parametrize(
    "command", ["check", "invariants", "analyze --sensitivity", "equations", "equations --form implicit --symbolic"]
)
def test_what_does_not_know_phases_refuses_them_by_name(pnml, command):
    assert "'A' has phases" in pnml(*command.split(), saved(PAIR, "pair.xml"), status=2).stderr


def test_a_format_without_phases_reports_their_loss(pnml):
    assert "cannot hold the phases" in pnml("convert", saved(PAIR, "pair.xml"), "out.net", "--strict", status=1).stderr
    assert not Path("out.net").exists()


def test_another_duration_stretches_the_phases():
    net = pt.with_times(pt.read(saved(PAIR, "pair.xml")), times={"A": 3})
    assert (net["A"].phases, pt.analyze(net).cycle_time) == ((0.5, 2.5), 4.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1,0"', '"1,0,0"', "lists 2 phases, but its actor has 3"),
        ('"1,0"', '"0,0"', "never moves a token"),
        ('"2*1"', '"99999999999*1"', "too many phases"),
        ('"1,5"', '"3;1,5"', "initial phases"),
        ('"1,5"', '"1,x"', "execution time of transition 'A'"),
    ],
)
def test_lists_that_do_not_fit_are_refused(pnml, old, new, message):
    assert message in pnml("analyze", saved(PAIR.replace(old, new), "pair.xml"), status=2).stderr


def test_phase_weights_must_fit_their_transition_and_their_weight():
    net = pt.read(saved(PAIR, "pair.xml"))
    net.arcs[0].weight, net.arcs[3].phase_weights = 7, ()
    assert [each.message.partition(" has ")[2][:14] for each in pt.validate(net) if each.severity == "error"] == [
        "the weight 7, ",
        "0 phase weight",
    ]


def test_too_long_an_iteration_is_refused_with_its_size(pnml):
    assert "41,331,062 firings" in pnml("analyze", corpus("native/csdf/autogen2.xml.gz"), status=2).stderr
