"""After an edit, the editor reads what it would from a new conversion of the edited net, or the edit was refused."""

import copy
import random
from fractions import Fraction
from pathlib import Path

import pytest
from in_editor import without_records
from nets import DISTRIBUTIONS, random_net, random_stochastic_net

import pnml_tools as pt

DIALECTS = ["pipe", "tapaal", "woped", "tina", "prom", "pm4py"]
SEEDS = range(3)


def time(rng):
    return Fraction(rng.randint(1, 9), rng.choice([1, 1, 1, 2]))


def set_tokens(net, rng):
    place = rng.choice(net.places)
    place.tokens = rng.randint(0, 3 if place.capacity is None else place.capacity)
    place.release = ()


def set_weight(net, rng):
    rng.choice(net.arcs).weight += 1


def set_capacity(net, rng):
    place = rng.choice(net.places)
    bounded = pt.with_values(net, capacities={place.id: place.tokens + rng.randint(1, 2)})
    net.places = bounded.places


def set_duration(net, rng):
    net.transitions = pt.with_values(net, durations={rng.choice(net.transitions).id: time(rng)}).transitions


def set_hold(net, rng):
    rng.choice(net.places).hold = time(rng)


def set_window(net, rng):
    place = rng.choice(net.places)
    place.max_hold = (place.hold or 0) + 10 + time(rng)


def set_distribution(net, rng):
    transition = rng.choice(net.transitions)
    transition.distribution = rng.choice([DISTRIBUTIONS[0], DISTRIBUTIONS[5]])
    transition.duration = transition.distribution.mean
    transition.stochastic = True


def set_servers(net, rng):
    unlimited = [each for each in net.transitions if all(place.id != f"{each.id}_servers" for place in net.places)]
    rng.choice(unlimited or net.transitions).servers = rng.choice([1, 2, None]) if unlimited else None


def set_priority(net, rng):
    rng.choice(net.transitions).priority = rng.randint(1, 4)


def set_firing_weight(net, rng):
    rng.choice(net.transitions).firing_weight = rng.choice([3, Fraction(1, 2)])


def rename(net, rng):
    rng.choice([*net.places, *net.transitions]).name = rng.choice(["press", "Büro 2"])


def add_step(net, rng):
    net.add_place("extra", tokens=rng.randint(0, 2))
    net.add_transition("more", duration=time(rng))
    net.add_arc(rng.choice(net.transitions[:-1]).id, "extra")
    net.add_arc("extra", "more")


def add_input(net, rng):
    net.add_place("permit", tokens=2)
    transition = rng.choice(net.transitions)
    net.add_arc("permit", transition.id)
    net.add_arc(transition.id, "permit")


def add_inhibitor(net, rng):
    net.add_place("stop")
    net.add_arc("stop", rng.choice(net.transitions).id, kind="inhibitor")


def change_kind(net, rng):
    place_ids = {place.id for place in net.places}
    arc = rng.choice([arc for arc in net.arcs if arc.source in place_ids])
    arc.kind = "inhibitor"
    arc.hold = None


def remove_node(net, rng):
    node = rng.choice([*net.places, *net.transitions[1:]])
    net.places = [place for place in net.places if place is not node]
    net.transitions = [transition for transition in net.transitions if transition is not node]
    net.arcs = [arc for arc in net.arcs if node.id not in (arc.source, arc.target)]


EDITS = [
    set_tokens,
    set_weight,
    set_capacity,
    set_duration,
    set_hold,
    set_window,
    set_distribution,
    set_servers,
    set_priority,
    set_firing_weight,
    rename,
    add_step,
    add_input,
    add_inhibitor,
    change_kind,
    remove_node,
]
#: The edits for which a dialect's file has no room at all.
ALWAYS_REFUSED = {("woped", add_inhibitor), ("woped", change_kind)}


def starting_net(seed):
    if seed % 2:
        net = random_stochastic_net(seed, distributions=DISTRIBUTIONS[:1])
    else:
        net = random_net(seed, most=4)
        net.add_place("own_loop", tokens=1)
        net.add_arc("own_loop", "t0")
        net.add_arc("t0", "own_loop")
    for number, node in enumerate([*net.places, *net.transitions]):
        node.position = (100 + 100 * (number % 4), 100 + 100 * (number // 4))
    return net


def changes(one, other):
    return [(change.label, change.field, change.old, change.new) for change in pt.diff(one, other).changes]


def is_saved_as_a_new_conversion(dialect, edit, seed):
    """Make one edit, and check the saved file. Return False if the edit was refused."""
    pt.write(starting_net(seed), "net.xml", dialect=dialect)
    Path("edited.xml").unlink(missing_ok=True)
    file = pt.NetFile("net.xml")
    edit(file.net, random.Random(seed))
    wanted = copy.deepcopy(file.net)
    try:
        file.save("edited.xml")
    except pt.InputError as error:
        (refusal,) = error.diagnostics
        assert (refusal.code, refusal.fix.action) == ("cannot-edit", "convert-anew"), seed
        assert not Path("edited.xml").exists()
        return False
    pt.write(wanted, "fresh.xml", dialect=dialect)
    in_fresh = without_records("fresh.xml", keep_scale=True)
    assert changes(in_fresh, without_records("edited.xml", keep_scale=True)) == [], seed
    if edit is not rename:  # TAPAAL has only identifiers as names.
        assert changes(wanted, pt.read("edited.xml")) == [], seed
    return True


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_editor_reads_an_edit_as_it_reads_a_new_conversion(dialect, edit):
    were_saved = [is_saved_as_a_new_conversion(dialect, edit, seed) for seed in SEEDS]
    assert any(were_saved) != ((dialect, edit) in ALWAYS_REFUSED)
