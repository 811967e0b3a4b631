"""Nets of queues, for which the answers are known."""

from fractions import Fraction

from pnml_tools import Arc, Distribution, Net, Place, Transition


def exponential(mean):
    return Distribution("exponential", [mean])


def step(key, time, servers=1, **fields):
    """`time` is a distribution or a fixed time."""
    timing = {"distribution": time} if isinstance(time, Distribution) else {"duration": Fraction(time)}
    return Transition(key, servers=servers, **timing, **fields)


def wired(places, transitions, paths):
    """`places` is their tokens by id, or themselves. A path such as "a b c" has an arc from each node to the next."""
    arcs = [Arc(*pair) for path in paths for pair in zip(path.split(), path.split()[1:])]
    listed = [Place(key, tokens=count) for key, count in places.items()] if isinstance(places, dict) else places
    return Net(places=listed, transitions=transitions, arcs=arcs)


def open_queue(arrivals, service, capacity=None, policy="race"):
    transitions = [step("arrive", arrivals, policy=policy), step("serve", service, policy=policy)]
    return wired([Place("queue", capacity=capacity)], transitions, ["arrive queue serve"])


def closed_line(times, customers, policy="race"):
    count = len(times)
    return wired(
        {f"q{i}": customers * (i == 0) for i in range(count)},
        [step(f"s{i}", time, policy=policy) for i, time in enumerate(times)],
        [f"q{i} s{i} q{(i + 1) % count}" for i in range(count)],
    )


def mean_value_analysis(means, customers):
    """Reiser and Lavenberg's recursion: the throughput of a cycle of exponential servers, and each one's customers."""
    queues, rate = [0] * len(means), 0
    for count in range(1, customers + 1):
        stays = [mean * (1 + queue) for mean, queue in zip(means, queues)]
        rate = count / sum(stays)
        queues = [rate * stay for stay in stays]
    return rate, queues


def with_rework(work, repair):
    """One pallet. A part in five fails, and is repaired and worked on again."""
    choices = [step("pass", 0, firing_weight=4), step("fail", 0)]
    return wired(
        {"ready": 1, "tested": 0, "faulty": 0},
        [step("work", work), step("repair", repair), *choices],
        ["ready work tested pass ready", "tested fail faulty repair ready"],
    )
