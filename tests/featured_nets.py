"""Random nets that use any features at once, for the tests of writers."""

import random
from fractions import Fraction

import pnml_tools as pt
from pnml_tools.model.elements import Page

TIMES = [0, 1, 1, 2, 45, 3600, Fraction(5, 2), Fraction(1, 3), Fraction(1, 7000003), Fraction(10**12, 7)]
DISTRIBUTIONS = [
    pt.Distribution("exponential", [3]),
    pt.Distribution("exponential", [2], 1),
    pt.Distribution("uniform", [1, Fraction(10, 3)]),
    pt.Distribution("normal", [5, 1]),
    pt.Distribution("lognormal", [4, Fraction(1, 2)]),
    pt.Distribution("gamma", [2, Fraction(1, 3)]),
    pt.Distribution("triangular", [1, 2, 4]),
    pt.Distribution("samples", [1, 2, 3]),
]
NAMES = ["", "queue", "Queue", "in buffer", "Prüfung <1>", "t0"]


def net_of_any_features(seed):
    """Return a small net that uses a random choice of features, with few values, so that elements are alike."""
    rng = random.Random(seed)
    share_of_features = rng.choice([0.1, 0.3, 0.6])
    is_used = {}

    def has(feature, share=0.5):
        return is_used.setdefault(feature, rng.random() < share_of_features) and rng.random() < share

    times = [Fraction(time) for time in rng.sample(TIMES, 3)]
    share_of_timed = rng.choice([0, 0.6, 1, 1])
    net = pt.Net(id=rng.choice(["net", "net", "noID", "my net"]))
    net.time_unit = rng.choice([None, None, "min", "s", "ms", "year", "month", "ticks"])
    for number in range(rng.randint(1, 6)):
        transition = pt.Transition(f"t{number}", name=rng.choice(NAMES) if has("names") else None)
        if has("distributions"):
            transition = pt.Transition(transition.id, distribution=rng.choice(DISTRIBUTIONS))
        elif rng.random() < share_of_timed:
            time = transition.duration = rng.choice(times)
            transition.stochastic = bool(time) and has("means")
            if has("intervals"):
                transition.interval = rng.choice([time, time / 2]), rng.choice([time + 1, None])
                transition.open_low = has("open ends")
                transition.open_high = transition.interval[1] is not None and has("open ends")
        transition.servers = rng.choice([1, 1, 2]) if has("servers") else None
        transition.priority = rng.choice([-1, 1, 2]) if has("priorities") else 0
        transition.firing_weight = rng.choice([2, Fraction(1, 3)]) if has("firing weights") else 1
        transition.policy = "race" if has("races", 0.8) else "reserve"
        transition.resource = pt.Resource("clerk", 1) if has("resources", 0.8) else None
        transition.urgent = has("urgency")
        transition.uncontrollable = has("games")
        transition.silent = has("silent")
        transition.signal = "input" if has("signals") else None
        net.transitions.append(transition)
    if len(net.transitions) > 2 and has("partial priorities") and not is_used["priorities"]:
        net.transitions[0].outranks = ("t1",)
    for number in range(rng.randint(1, 7)):
        place = net.add_place(f"p{number}", rng.choice([0, 0, 1, 1, 3]))
        place.name = rng.choice(NAMES) if has("names") else None
        place.hold = rng.choice(times) if has("holds") else None
        place.interval = (place.hold, place.hold + 2) if place.hold and has("intervals") else None
        place.max_hold = (place.hold or 0) + rng.choice(times) if has("windows") else None
        place.open_high = place.max_hold is not None and has("open ends")
        place.release = (rng.choice(times) + 1,) if place.tokens and has("releases") else ()
        place.capacity = place.tokens + rng.choice([0, 1, 2]) if has("capacities") else None
        place.final_tokens = (1,) if has("final markings") else ()
        place.token_size = 4 if has("token sizes") else 1
        ends = [(rng.choice(net.transitions), place), (place, rng.choice(net.transitions))]
        while has("choices"):
            ends.append((place, rng.choice(net.transitions))[:: rng.choice([1, -1])])
        for source, target in ends:
            arc = net.add_arc(source, target, 2 if has("weights") else 1)
            arc.hold = rng.choice(times) if has("holds of arcs") else None
            arc.kind = "transport" if has("transports", 0.2) else "normal"
            if source is place and has("windows of arcs"):
                arc.max_hold = 3 * max(times)
                arc.open_low = has("open ends")
        for kind in ("inhibitor", "reset"):
            if has(kind, 0.2):
                net.add_arc(place, rng.choice(net.transitions), rng.choice([1, 1, 2]), kind=kind)
        if has("reads"):
            reader = rng.choice(net.transitions)
            net.add_arc(place, reader, read=True)
            net.add_arc(reader, place, read=True)
    if has("pages", 1):
        net.extras = net.extras._replace(pages=(Page("outer", None, None), Page("inner", "Inner", "outer")))
        for node in [*net.places, *net.transitions]:
            node.page = rng.choice([None, "outer", "inner"])
    return net
