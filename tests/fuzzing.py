"""Fuzz targets: whatever the bytes, a parser gives a net (or a shop) that can be used, or a diagnostic.

A long run needs atheris:  python tests/fuzzing.py TARGET [FOLDER] -max_total_time=600
"""

import contextlib
import sys
from pathlib import Path

from pnml_tools.formats.registry import format_named

if __name__ == "__main__":
    import atheris

    atheris.instrument_imports(include=["pnml_tools"]).__enter__()

from pnml_tools import PnmlError, api, fms
from pnml_tools.fms.files.toml import read_shop, shop_text
from pnml_tools.formats.pnml.reader import read_document
from pnml_tools.formats.pnml.result_records import stored_results
from pnml_tools.formats.registry import FORMATS
from pnml_tools.formats.shared.files import decode_source
from pnml_tools.formats.time_tables import read_series, with_times
from pnml_tools.kernels import engine
from pnml_tools.markedgraph.certificate import faults
from pnml_tools.markedgraph.validation import try_marked_graph
from pnml_tools.netfile.net_file import Opened
from pnml_tools.netfile.saving import annotated_bytes, converted_bytes

SAMPLES = Path(__file__).parents[1] / "samples"
CELL = api.read(SAMPLES / "cell.pnml")
_WRITTEN_BY_HAND = {
    "ndr": "p 1.0 2.0 p 2 n\nt 3.0 4.0 t n -2 5 n {a label} e\ne p t ?-1 n\ne t 0.1 20.0 p 0.3 20.0 1K n\nh x\n",
    "teg": "TimedEventGraph 2 2\n0 1: 1.5 0\n1 0: 2 2\n",
    "romeo": '<TPN><place id="1" label="p" initialMarking="2"/><transition id="1" eft="3" lft="infini"/>'
    '<arc place="1" transition="1" type="read" weight="1"><nail xnail="1" ynail="2"/></arc></TPN>',
    "greatspn": '<project><gspn name="g"><nodes><place name="p" marking="N*(1+1)" x="1" y="1"/>'
    '<constant name="N" value="2"/>'
    '<transition name="t" type="GEN" delay="Erlang[N,4]"/>'
    '<transition name="u" type="EXP" delay="N/3" nservers="2"/></nodes>'
    '<edges><arc tail="p" head="t" kind="INPUT" mult="N"/>'
    '<arc tail="t" head="p" kind="OUTPUT"/></edges></gspn></project>',
    "times": "Title\nid;name;duration (min);min;max;hold;tokens\nload;;1,5;1;inf\n;Drill;2\npallets;;;;;1 000;3\n",
    "series": "k,load,drill\n1,0,2.5\n2,3\n",
    "flowshop": "npieces: 2\nnmachines: 2\nnm: 1 2\nnp: 1 1\npieces: a b\nM1: 2.0 nan\nM2: 1 3\n",
    "toml": (SAMPLES / "example2.toml").read_text()
    + '[machines.M2]\ncount = 2\nbuffer = 1\norder = ["a#1", "b", "a#2"]\n'
    'setup = { a = { b = 0.5 } }\n[transport]\nM1 = { M2 = "1/3" }\n[fixtures]\npallet = 2\n',
    "table": (SAMPLES / "toulouse.csv").read_text() + "fixtures,1,2,2,1,1,1\n",
}
TARGETS = [*(row.name for row in FORMATS if "r" in row.modes), "times", "series", "toml", "table", "flowshop"]


def seeds(target):
    if target in _WRITTEN_BY_HAND:
        return [_WRITTEN_BY_HAND[target].encode()]
    dialects = (None, "pipe", "woped", "tina", "tapaal") if target == "pnml" else (None,)
    texts = [b"".join(converted_bytes(CELL, format_named(target, "w"), dialect=dialect)[0]) for dialect in dialects]
    if target == "pnml":
        opened = Opened.of(decode_source(texts[0], None))
        texts.append(b"".join(annotated_bytes(opened, opened.nets[0], api.analyze(opened.nets[0]))[0]))
    return texts


def attempt(target, data):
    """Raises only for a bug. Returns whether the data was read."""
    try:
        source = decode_source(data, None)
        if target == "times":
            api.analyze(with_times(CELL, source))
        elif target == "series":
            read_series(source, CELL.transitions, "input")
        elif target in ("toml", "table", "flowshop"):
            shop = read_shop(source)
            shop_text(shop, source)
            fms.analyze(shop)
        else:
            _use(Opened.of(source, target if len(data) % 4 else None))
    except PnmlError as error:
        assert any(diagnostic.severity == "error" for diagnostic in error.diagnostics)
        return False
    return True


def _use(opened):
    net = opened.choose(None)
    api.validate(net)
    with contextlib.suppress(PnmlError):
        written = b"".join(converted_bytes(net, format_named("pnml", "w"), layout=False)[0])
        _must(lambda: read_document(decode_source(written, None)))
    if opened.document and net._stored_digest and try_marked_graph(net):
        list(faults(net, stored_results(opened.document, 0)))
    with contextlib.suppress(PnmlError):
        timed = api.with_times(net, default_duration=1)
        result = api.analyze(timed)
        if opened.document:
            written = b"".join(annotated_bytes(opened, timed, result)[0])
            assert (
                _must(lambda: api.analyze(read_document(decode_source(written, None)).nets[0])).cycle_time
                == result.cycle_time
            )


def _must(read_back):
    """What we wrote ourselves must never be refused."""
    try:
        return read_back()
    except PnmlError as error:
        raise AssertionError(f"our own output is refused: {error}") from error


if __name__ == "__main__":
    engine.LOAD_SIZE = 10**18  # numba cannot compile instrumented code.
    name = sys.argv.pop(1)
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        import tempfile

        sys.argv.insert(1, tempfile.mkdtemp())
    for number, seed in enumerate(seeds(name)):
        Path(sys.argv[1], f"seed{number}").write_bytes(seed)
    atheris.Setup(sys.argv, lambda data: attempt(name, data))
    atheris.Fuzz()
