"""Nets for tests: small ones by hand, random ones from a seed, and PNML text."""

import json
import random
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from pnml_tools import Arc, Distribution, Net, Place, Transition

HOSTILE = [
    "</script><b>&\"'",
    "=cmd|' /C calc'!A0",
    "a\\b {x} $y$ 50% #1 ^_~",
    "two\nlines",
    "naïve λ 炉",
    "]]> -- &amp;",
    "$(rm x) `y`",
]


def graph_net(durations, *places):
    """Return a net of transitions by their durations, and of places p0, p1, … as (from, to, tokens) and more fields."""
    net = Net(
        transitions=[
            Transition(key, duration=None if time is None else Fraction(time)) for key, time in durations.items()
        ]
    )
    for number, (producer, consumer, tokens, *more) in enumerate(places):
        fields = dict(*more)
        produced, consumed = fields.pop("rates", (1, 1))
        net.places.append(Place(f"p{number}", tokens=tokens, **fields))
        net.arcs += [Arc(producer, f"p{number}", weight=produced), Arc(f"p{number}", consumer, weight=consumed)]
    return net


def random_net(seed, *, long_times=False, extras=True, most=6):
    """Return a live marked graph, seldom strongly connected, rich in ties, zeros, self-loops and parallel places."""
    rng = random.Random(seed)

    def time():
        if long_times:
            return Fraction(rng.randrange(10**17), 10 ** rng.choice([0, 16]))
        return Fraction(rng.choice([0, 0, 1, 1, 2, 3, 5, 7]), rng.choice([1, 1, 1, 2, 3]))

    count = rng.randint(1, most)
    net = graph_net({f"t{i}": time() for i in range(count)})
    for number in range(rng.randint(0, 2 * count + 1)):
        u = rng.randrange(count)
        v = rng.randrange(count)
        place = Place(f"p{number}", tokens=rng.choice([0, 0, 1, 2] if u < v else [1, 1, 2, 3]))
        place.hold = time() if rng.random() < 0.3 else None
        if extras and rng.random() < 0.15:
            place.capacity = place.tokens + rng.randint(1, 2)
        if extras and place.tokens and rng.random() < 0.2:
            place.release = tuple(4 * time() for _ in range(rng.choice([1, place.tokens])))
        net.places.append(place)
        net.arcs += [Arc(f"t{u}", place.id), Arc(place.id, f"t{v}")]
    for transition in net.transitions:
        transition.servers = rng.randint(1, 2) if extras and rng.random() < 0.2 else None
    rng.shuffle(net.transitions)
    return net


def random_dataflow(seed):
    """Return a consistent net with arc weights, which may be dead."""
    rng = random.Random(seed)
    counts = [rng.randint(1, 4) for _ in range(rng.randint(2, 4))]
    pairs = [(i, (i + 1) % len(counts)) for i in range(len(counts))]
    pairs += [(rng.randrange(len(counts)), rng.randrange(len(counts))) for _ in range(rng.randint(0, 2))]
    places = []
    for u, v in pairs:
        tokens = rng.randint(0, 2 * counts[u] * counts[v])
        release = (Fraction(rng.randint(0, 9)),) if rng.random() < 0.2 else ()
        places.append((f"t{u}", f"t{v}", tokens, {"rates": (counts[v], counts[u]), "release": release}))
    net = graph_net({f"t{i}": rng.randint(0, 6) for i in range(len(counts))}, *places)
    net.transitions[0].servers = rng.choice([None, 1, 2])
    return net


def hostile_net():
    """Return a ring whose names would run as code in a careless writer."""
    count = len(HOSTILE)
    net = graph_net(
        {f"t{i}": i + 1 for i in range(count)}, *((f"t{i}", f"t{(i + 1) % count}", int(i == 0)) for i in range(count))
    )
    for place, transition, name in zip(net.places, net.transitions, HOSTILE):
        place.name = transition.name = name
    net.name = HOSTILE[0]
    return net


def iso(body, net=""):
    return (
        '<pnml xmlns="http://www.pnml.org/version-2009/grammar/pnml">\n'
        f'<net id="n" type="http://www.pnml.org/version-2009/grammar/ptnet">{net}<page id="g">\n'
        f"{body}\n</page></net></pnml>\n"
    )


def ours(records):
    return f'<toolspecific tool="pnml-tools" version="1">{records}</toolspecific>'


def loop(transition="", place="<initialMarking><text>1</text></initialMarking>", arc=""):
    """Return the PNML of a place and a transition in a loop, with the given labels."""
    return (
        f'<place id="p">{place}</place>\n<transition id="t">{transition}</transition>\n'
        f'<arc id="a" source="p" target="t">{arc}</arc>\n<arc id="b" source="t" target="p"/>'
    )


def saved(text, name="net.pnml"):
    Path(name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return name


def counts(net):
    return len(net.places), len(net.transitions), len(net.arcs), sum(place.tokens for place in net.places)


def codes(diagnostics, severity=None):
    return [diagnostic.code for diagnostic in diagnostics if severity in (None, diagnostic.severity)]


def printed(result):
    return json.loads(result.stdout)


DISTRIBUTIONS = [
    Distribution("exponential", [4]),
    Distribution("exponential", ["10/3"]),
    Distribution("uniform", [3, "6.5"]),
    Distribution("triangular", [1, 2, 3]),
    Distribution("triangular", [1, 2, 7]),
    Distribution("normal", [5, "0.5"]),
    Distribution("lognormal", [5, "0.25"]),
    Distribution("gamma", [3, "0.5"]),
    Distribution("gamma", ["2.5", 2]),
    Distribution("gamma", [2, 2], shift=1),
    Distribution("samples", [1, 2, 6]),
]


def random_stochastic_net(seed, *, distributions=DISTRIBUTIONS, policy="race"):
    """Return a ring of free choices among immediate transitions, each followed by a timed one with a single server."""
    rng = random.Random(seed)
    net = Net()
    stages = rng.randint(1, 3)
    net.places = [Place(f"p{i}", tokens=rng.randint(i == 0, 2)) for i in range(stages)]
    for stage in range(stages):
        for number in range(rng.randint(1, 3)):
            branch = f"{stage}_{number}"
            weight = Fraction(rng.randint(1, 9), rng.choice([1, 3, 10]))
            priority = rng.randint(1, 2)
            net.places.append(Place(f"q{branch}"))
            net.transitions += [
                Transition(f"go{branch}", duration=Fraction(0), firing_weight=weight, priority=priority, policy=policy),
                Transition(f"do{branch}", distribution=rng.choice(distributions), servers=1, policy=policy),
            ]
            steps = [f"p{stage}", f"go{branch}", f"q{branch}", f"do{branch}", f"p{(stage + 1) % stages}"]
            net.arcs += [Arc(source, target) for source, target in pairwise(steps)]
    return net


def net_of_every_feature():
    """Return a net that uses every field of its elements. It is not meant to run."""
    marks = {"urgent": True, "uncontrollable": True, "silent": True, "signal": "input", "policy": "race"}
    window = {"max_hold": Fraction(9), "open_high": True}
    return Net(
        places=[
            Place(
                "p", name="P", tokens=2, hold=Fraction(1), release=(Fraction(3),), capacity=5, position=(1, 2), **window
            ),
            Place("q", hold=Fraction(2), interval=(Fraction(1), Fraction(4)), final_tokens=(0, 1), token_size=8),
        ],
        transitions=[
            Transition(
                "a", distribution=DISTRIBUTIONS[2], servers=2, priority=2, firing_weight=Fraction(1, 3), **marks
            ),
            Transition("b", duration=Fraction(2), interval=(Fraction(2), Fraction(5)), open_low=True, open_high=True),
        ],
        arcs=[
            Arc("p", "a", weight=2, hold=Fraction(1), open_low=True, **window),
            Arc("a", "q"),
            Arc("q", "b", read=True),
            Arc("b", "q", read=True),
            Arc("p", "b", kind="inhibitor"),
        ],
        time_unit="min",
    )


def edited(path, old, new, count=1):
    """Replace a text in a file, as its editor or a person would, and return the path."""
    text = Path(path).read_text()
    assert old in text, old
    return saved(text.replace(old, new, count), path)
