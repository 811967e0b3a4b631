"""Fuzz targets: whatever the bytes, a parser gives a net (or a shop) that can be used, or a diagnostic.

A long run needs atheris:  python tests/fuzzing.py TARGET [FOLDER] -max_total_time=600
"""

import contextlib
import io
import sys
from pathlib import Path

if __name__ == "__main__":
    import atheris

    atheris.instrument_imports(include=["pnml_tools"]).__enter__()

import editor_files
import symmetric_nets

import pnml_tools as pt
from pnml_tools import PnmlError, fms
from pnml_tools.fms.files.reader import read_shop
from pnml_tools.fms.files.toml_writer import shop_text
from pnml_tools.formats.registry import FORMATS, format_named
from pnml_tools.formats.tables.series import read_series
from pnml_tools.formats.tables.times import with_time_table
from pnml_tools.io.files import Source, decode_source
from pnml_tools.kernels import engine
from pnml_tools.netfile.saving import converted_bytes

SAMPLES = Path(__file__).parents[1] / "samples"
CELL = pt.read(SAMPLES / "cell.pnml")
_WRITTEN_BY_HAND = {
    "ndr": "p 1.0 2.0 p 2 n\nt 3.0 4.0 t n -2 5 n {a label} e\ne p t ?-1 n\ne t 0.1 20.0 p 0.3 20.0 1K n\nh x\n",
    "pep": 'PEP\nPTNet\nFORMAT_N\nDPT w1t1\nPL\n1"p"10@20M1m1k1\n"q"\nTR\n"t"1@2b"x"\nTP\n1<1w2\nPT\n1>1\nRA\n1<2',
    "woflan": 'place "i" init 1;\nplace o; -- the end\ntrans "t"~"a label" in "i", o out o o;\n',
    "symmetric": symmetric_nets.with_every_operator(),
    "renew": '<pnml xmlns="RefNet"><net id="n" type="RefNet"><place id="1"><initialMarking><text>[];[]</text>'
    '</initialMarking><initialMarking><text>[]</text></initialMarking></place><place id="2"/><transition id="3"/>'
    '<arc id="4" source="1" target="3"><type><text>both</text></type></arc><arc id="5" source="3" target="2"/>'
    '<arc id="6" source="3" target="2"><type><text>inhibitor</text></type></arc></net></pnml>',
    "csdf": '<sdf3><applicationGraph><csdf name="g"><actor name="A"><port name="o" type="out" rate="2*1,3"/>'
    '<port name="i" type="in" rate="1,0,4"/></actor><channel name="c" srcActor="A" srcPort="o" dstActor="A" '
    'dstPort="i" initialTokens="7"/></csdf><csdfProperties><actorProperties actor="A"><processor default="true">'
    '<executionTime time="1,5,2"/></processor></actorProperties></csdfProperties></applicationGraph></sdf3>',
    "snoopy": editor_files.SNOOPY_SAMPLE,
    "pneditor": editor_files.PNEDITOR_SAMPLE,
    "cpntools": editor_files.CPN_SAMPLE,
    "greatspn-net": editor_files.GREATSPN_SAMPLE,
    "greatspn-def": editor_files.GREATSPN_DEFINITIONS,
    "teg": "TimedEventGraph 2 2\n0 1: 1.5 0\n1 0: 2 2\n",
    "romeo": '<TPN><place id="1" label="p" initialMarking="2"/><transition id="1" eft="3" lft="infini"/>'
    '<transition id="2" eft="1" eftIncl="0" eft_param="a" speed="2" guard="n"><update>n = 1;</update></transition>'
    '<declaration>int n;</declaration><project><input file="part.xml"/></project>'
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
    "line": 'time_unit = "min"\n[calendar]\nhours = 8\n'
    '[parts.a]\nfixtures = 2\nroute = [["R", 1], {machine = "L", time = 4, '
    'with = ["O"], cv = 0.3, scrap = "2%"}, ["R", 1]]\n'
    '[parts.b]\nneeds = { a = 1 }\nroute = [["A", 2]]\ndemand = 40\n'
    '[machines.R]\norder = ["a:1", "a:3@-1"]\n[machines.L]\ncount = 2\nmtbf = 46\nmttr = 4\ntours = [["a", "a@+2"]]\n',
    "routing": "Part,Op,Work center,Time (min),With,Scrap %,Needs,Demand,Hours,Count,Availability\n"
    "a,20,L,0:02:30,O,2,,,,2,92%\n,10,S,90 s\nb,10,A,4,O,,2 a,400,80\n",
    "table": (SAMPLES / "toulouse.csv").read_text() + "fixtures,1,2,2,1,1,1\n",
}
_SHOPS = ("toml", "line", "table", "routing", "flowshop")
TARGETS = [*(row.name for row in FORMATS if "r" in row.modes), "greatspn-def", "times", "series", *_SHOPS]
#: The kinds of file within a format that have a reader of their own.
_FORMAT_OF = {"symmetric": "pnml", "renew": "pnml", "csdf": "sdf3"}
TARGETS += _FORMAT_OF


def seeds(target):
    """Return valid files for a target, for a fuzzer to damage."""
    if target in _WRITTEN_BY_HAND:
        return [_WRITTEN_BY_HAND[target].encode()]
    dialects = (None, "pipe", "woped", "tina", "tapaal", "prom", "pm4py") if target == "pnml" else (None,)
    texts = [converted_bytes(CELL, format_named(target, "w"), dialect=dialect)[0] for dialect in dialects]
    if target == "pnml":
        annotated = io.BytesIO()
        pt.annotate(io.BytesIO(texts[0]), annotated)
        texts.append(annotated.getvalue())
    return texts


def attempt(target, data):
    """Return whether the data was read. Any exception is a bug."""
    try:
        source = decode_source(data, None)
        if target == "times":
            pt.analyze(with_time_table(CELL, source))
        elif target == "greatspn-def":
            _use(pt.NetFile(Source(editor_files.GREATSPN_SAMPLE, companion=source)))
        elif target == "series":
            read_series(source, CELL.transitions, "input")
        elif target in _SHOPS:
            shop = read_shop(source)
            shop_text(shop)
            fms.analyze(shop, advise=True)
        else:
            detects_format = len(data) % 4 == 0  # A quarter of the files, and the same ones in every run.
            format_name = None if detects_format else _FORMAT_OF.get(target, target)
            _use(pt.NetFile(io.BytesIO(data), format=format_name))
    except PnmlError as error:
        assert any(diagnostic.severity == "error" for diagnostic in error.diagnostics)
        return False
    return True


def _use(file):
    """Do with a file all that a user can, and read back whatever was written."""
    file.validate()
    file.verify()
    with contextlib.suppress(PnmlError):
        pt.with_settings(file.net, {"N": 2})
    with contextlib.suppress(PnmlError):
        file.stored_results()
    with contextlib.suppress(PnmlError):
        file.set_times(default_duration=1)
        annotated = io.BytesIO()
        result = file.annotate(annotated)
        again = _never_refused(lambda: pt.analyze(pt.read(io.BytesIO(annotated.getvalue()))))
        assert again.cycle_time == result.cycle_time
    with contextlib.suppress(PnmlError):
        written = io.BytesIO()
        pt.write(file.net, written)
        _never_refused(lambda: pt.read(io.BytesIO(written.getvalue())))


def _never_refused(read_back):
    """Return the result of reading what we wrote ourselves. A diagnostic for that is a bug."""
    try:
        return read_back()
    except PnmlError as error:
        raise AssertionError(f"our own output is refused: {error}") from error


if __name__ == "__main__":
    engine.CALL_SIZE = 10**18  # numba cannot compile instrumented code.
    name = sys.argv.pop(1)
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        import tempfile

        sys.argv.insert(1, tempfile.mkdtemp())
    for number, seed in enumerate(seeds(name)):
        Path(sys.argv[1], f"seed{number}").write_bytes(seed)
    atheris.Setup(sys.argv, lambda data: attempt(name, data))
    atheris.Fuzz()
