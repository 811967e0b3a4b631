"""How the time to read a file of each editor grows with its size, beside that of parsing it with lxml."""

import io
import sys
import time
from pathlib import Path

from lxml import etree
from tables import row, table

import pnml_tools as pt

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
import editor_files as files

SMALL = 3_000
LARGE = 30_000


def snoopy_ring(size):
    members = []
    for i in range(size):
        members.append(files.snoopy_node("Place", f"p{i}_", Marking=1))
        members.append(files.snoopy_node("Transition", f"t{i}_", FunctionList=["MassAction(2)"]))
        members.append(files.snoopy_edge(f"p{i}_", f"t{i}_"))
        members.append(files.snoopy_edge(f"t{i}_", f"p{(i + 1) % size}_"))
    return files.snoopy(*members)


def pneditor_ring(size):
    """Each transition has a subnet of its own."""
    content = []
    for i in range(size):
        content.append(files.pflow_node("place", f"p{i}", tokens=1))
        subnet = (
            files.pflow_node("referencePlace", f"in{i}", connectedPlaceId=f"p{i}"),
            files.pflow_node("referencePlace", f"out{i}", connectedPlaceId=f"p{(i + 1) % size}"),
            files.pflow_node("transition", f"t{i}"),
            files.pflow_arc(f"in{i}", f"t{i}"),
            files.pflow_arc(f"t{i}", f"out{i}"),
        )
        content.append(files.pflow_subnet(f"s{i}", *subnet))
    return files.pflow(*content)


def cpntools_ring(size):
    """Each transition is an instance of one subpage."""
    content = []
    for i in range(size):
        content.append(files.cpn_place(f"p{i}", "1`()"))
        content.append(files.cpn_substitution(f"t{i}", "step", f"(in,p{i})(out,p{(i + 1) % size})"))
    step = (
        files.cpn_place("in"),
        files.cpn_place("out"),
        files.cpn_transition("t", time="@+2"),
        files.cpn_arc("in", "PtoT", "t"),
        files.cpn_arc("out", "TtoP", "t"),
    )
    return files.cpn(files.cpn_page("ring", *content), files.cpn_page("step", *step))


def greatspn_ring(size):
    transitions = [
        files.greatspn_transition(f"t{i}", 2.5, inputs=[(1, i + 1)], outputs=[(1, (i + 1) % size + 1)])
        for i in range(size)
    ]
    return files.greatspn_net([f"p{i} 1" for i in range(size)], transitions)


RINGS = {"Snoopy": snoopy_ring, "PNEditor": pneditor_ring, "CPN Tools": cpntools_ring, "GreatSPN .net": greatspn_ring}


def cpu_seconds(function, data, runs=3):
    times = []
    for _ in range(runs):
        start = time.process_time()
        function(io.BytesIO(data))
        times.append(time.process_time() - start)
    return min(times)


def readers():
    """Print a table of the CPU time for a ring of each size. Growth by ten is linear."""
    table("format", f"{SMALL:,} nodes", f"{LARGE:,} nodes", "growth", "times lxml")
    for name, ring in RINGS.items():
        small_file = ring(SMALL // 2).encode()
        large_file = ring(LARGE // 2).encode()
        small = cpu_seconds(pt.read, small_file)
        large = cpu_seconds(pt.read, large_file)
        ratio = f"{large / cpu_seconds(etree.parse, large_file):.0f}" if large_file.startswith(b"<") else ""
        row(name, f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.1f}", ratio)
