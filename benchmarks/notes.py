"""What the note in an editor's file, and the look for times in names, add to annotating a large net."""

import io
import tempfile
import time
from pathlib import Path

from tables import row, table

import pnml_tools as pt
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.netfile.net_file import opened_file_of
from pnml_tools.netfile.stored.note_text import result_note
from pnml_tools.structure.checks.named_times import times_in_names

TRANSITIONS = 50_000


def ring(name_of):
    """Return a ring that is one critical circuit, which is the most work for a note."""
    net = pt.Net()
    for number in range(TRANSITIONS):
        net.transitions.append(pt.Transition(f"t{number}", name=name_of(number), position=(60 * number, 50)))
        net.places.append(pt.Place(f"p{number}", tokens=int(number == 0), hold=1, position=(60 * number, 150)))
        net.arcs.append(pt.Arc(f"t{number}", f"p{number}"))
        net.arcs.append(pt.Arc(f"p{number}", f"t{(number + 1) % TRANSITIONS}"))
    return net


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def notes():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.tapn")
        pt.write(ring(lambda number: f"step{number}"), path)
        whole = cpu_seconds(lambda: pt.annotate(path, io.BytesIO()))
        file = pt.NetFile(path)
    analysis = file.analyze()
    editor = opened_file_of(file).notes(0)

    def write_note():
        editor.write(TextSplice(editor.source), result_note(analysis, has_unseen_values=False))

    timed_names = ring(lambda number: f"step {number} ({number % 9 + 2} min)")
    parts = {
        "the note": write_note,
        "names without times": lambda: times_in_names(editor.net),
        "a time in every transition's name": lambda: times_in_names(timed_names),
    }
    table(f"on {2 * TRANSITIONS:,} nodes", "CPU time", f"share of `annotate`, {whole:.1f} s")
    for title, function in parts.items():
        seconds = cpu_seconds(function)
        row(title, f"{seconds:.2f} s", f"{seconds / whole:.1%}")
