"""Closed lines of queues, for us and for SimPy.

python benchmarks/queues.py STATIONS CUSTOMERS    solves that chain of exponential servers
"""

import random
import sys
import time

import pnml_tools as pt
from pnml_tools.stochastic.runs import Replication, Simulator
from pnml_tools.stochastic.timed_rules import TimedRules


def line(delays, tokens):
    count = len(delays)
    return pt.Net(
        places=[pt.Place(f"q{i}", tokens=each) for i, each in enumerate(tokens)],
        transitions=[pt.Transition(f"s{i}", distribution=delay, servers=1) for i, delay in enumerate(delays)],
        arcs=[pt.Arc(*ends) for i in range(count) for ends in ((f"q{i}", f"s{i}"), (f"s{i}", f"q{(i + 1) % count}"))],
    )


def our_event(stations, events=3_000_000):
    """The seconds for one service on one core, with two customers a station and times from 1 to 3."""
    net = line([pt.Distribution("uniform", [1, 3])] * stations, [2] * stations)
    run = Replication(Simulator(TimedRules(net, is_workflow=False), 1), 0, 0)
    run.advance(stations)
    start = time.perf_counter()
    run.advance(stations + events)
    return (time.perf_counter() - start) / events


def simpys_event(stations, events=200_000):
    import simpy

    world, chance, served = simpy.Environment(), random.Random(0), [0]
    queues = [simpy.Container(world, init=2) for _ in range(stations)]

    def server(own, following):
        while True:
            yield own.get(1)
            yield world.timeout(chance.uniform(1, 3))
            following.put(1)
            served[0] += 1

    for i, queue in enumerate(queues):
        world.process(server(queue, queues[(i + 1) % stations]))
    start = time.perf_counter()
    world.run(until=2 * events / stations)
    return (time.perf_counter() - start) / served[0]


if __name__ == "__main__":
    stations, customers = map(int, sys.argv[1:])
    means = [1 + i / 100 for i in range(stations)]
    net = line([pt.Distribution("exponential", [mean]) for mean in means], [customers] + [0] * (stations - 1))
    found = pt.throughput(net, method="exact", time_limit=600).transitions["s0"].throughput
    queues = [0] * stations
    for count in range(1, customers + 1):  # Mean value analysis.
        stays = [mean * (1 + queue) for mean, queue in zip(means, queues)]
        queues = [count * stay / sum(stays) for stay in stays]
    sys.exit(abs(found * sum(stays) / customers - 1) > 1e-9)
