"""Compares large symmetric nets as drawings, beside networkx's VF2++ on the bare graphs.

python benchmarks/isomorphism.py vf2 CASE
"""

import random
import subprocess
import sys
from itertools import product

from measure import best_call, duration
from tables import row, table

import pnml_tools

PEER_SECONDS = 60


def rings(*lengths):
    return [((ring, at), (ring, (at + 1) % length)) for ring, length in enumerate(lengths) for at in range(length)]


def torus(rows, columns, twist=0):
    edges = []
    for line, column in product(range(rows), range(columns)):
        shift = twist if line == rows - 1 else 0
        edges.append(((line, column), (line, (column + 1) % columns)))
        edges.append(((line, column), ((line + 1) % rows, (column + shift) % columns)))
    return edges


CASES = {
    "a ring": (rings(1000), rings(1000)),
    "a ring and two half rings": (rings(1000), rings(500, 500)),
    "a torus": (torus(25, 40), torus(25, 40)),
    "a torus and a twisted one": (torus(25, 40), torus(25, 40, twist=1)),
}


def shuffled_net(edges, seed):
    """A transition for each node and a marked place for each edge, numbered at random."""
    edges = random.Random(seed).sample(edges, len(edges))
    nodes = dict.fromkeys(node for edge in edges for node in edge)
    ids = {node: f"t{number}" for number, node in enumerate(nodes)}
    net = pnml_tools.Net(transitions=[pnml_tools.Transition(key, duration=1) for key in ids.values()])
    for number, (source, target) in enumerate(edges):
        net.places.append(pnml_tools.Place(f"p{number}", tokens=1))
        net.arcs += [pnml_tools.Arc(ids[source], f"p{number}"), pnml_tools.Arc(f"p{number}", ids[target])]
    return net


def nets_of(case):
    return [shuffled_net(edges, seed) for seed, edges in enumerate(CASES[case])]


def peers_seconds(case):
    """None if it takes too long. It has no time limit of its own, so it runs in another process."""
    try:
        return float(subprocess.check_output([sys.executable, __file__, "vf2", case], timeout=PEER_SECONDS))
    except subprocess.TimeoutExpired:
        return None


def drawings():
    table("1,000 transitions", "same", "ours, with the changes", "VF2++", "ratio")
    for case in CASES:
        nets = nets_of(case)
        result, ours = best_call(lambda nets=nets: pnml_tools.diff(*nets, structure=True), runs=1)
        theirs = peers_seconds(case)
        peer = f"over {PEER_SECONDS} s", f"under {ours / PEER_SECONDS:.2g}"
        if theirs is not None:
            peer = duration(theirs), f"{ours / theirs:.2g}"
        row(case, "yes" if result.same else "no", duration(ours), *peer)


if __name__ == "__main__":
    import networkx

    graphs = [networkx.DiGraph((arc.source, arc.target) for arc in net.arcs) for net in nets_of(sys.argv[2])]
    _, seconds = best_call(lambda: networkx.vf2pp_is_isomorphic(*graphs), runs=1)
    print(seconds)
