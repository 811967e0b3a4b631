"""Nets of queues, for which the answers are known."""

from fractions import Fraction
from itertools import pairwise

from pnml_tools import Arc, Distribution, Net, Place, Transition


def exponential(mean):
    """Return the exponential distribution of that mean."""
    return Distribution("exponential", [mean])


def step(key, time, servers=1, **fields):
    """Return a transition whose `time` is a distribution or a fixed time."""
    timing = {"distribution": time} if isinstance(time, Distribution) else {"duration": Fraction(time)}
    return Transition(key, servers=servers, **timing, **fields)


def wired(places, transitions, paths):
    """Return a net. `places` is their tokens by id, or themselves.

    A path such as "a b c" has an arc from each node to the next.
    """
    arcs = [Arc(source, target) for path in paths for source, target in pairwise(path.split())]
    listed = [Place(key, tokens=count) for key, count in places.items()] if isinstance(places, dict) else places
    return Net(places=listed, transitions=transitions, arcs=arcs)


def open_queue(arrivals, service, capacity=None, policy="race"):
    """Return a single-server queue, with these times between arrivals and of service."""
    transitions = [step("arrive", arrivals, policy=policy), step("serve", service, policy=policy)]
    return wired([Place("queue", capacity=capacity)], transitions, ["arrive queue serve"])


def closed_line(times, customers, policy="race"):
    """Return a cycle of single-server queues, with all customers in the first."""
    count = len(times)
    return wired(
        {f"q{i}": customers if i == 0 else 0 for i in range(count)},
        [step(f"s{i}", time, policy=policy) for i, time in enumerate(times)],
        [f"q{i} s{i} q{(i + 1) % count}" for i in range(count)],
    )


def mean_value_analysis(means, customers):
    """Return the throughput of a cycle of exponential servers, and each one's customers (Reiser and Lavenberg)."""
    queues = [0] * len(means)
    rate = 0
    for count in range(1, customers + 1):
        sojourn_times = [mean * (1 + queue) for mean, queue in zip(means, queues)]
        rate = count / sum(sojourn_times)
        queues = [rate * time for time in sojourn_times]
    return rate, queues


def with_rework(work, repair):
    """Return a net with one pallet, in which one part in five fails, and is repaired and worked on again."""
    choices = [step("pass", 0, firing_weight=4), step("fail", 0)]
    return wired(
        {"ready": 1, "tested": 0, "faulty": 0},
        [step("work", work), step("repair", repair), *choices],
        ["ready work tested pass ready", "tested fail faulty repair ready"],
    )
