"""Past a limit the answer is a refusal. benchmarks/ shows how soon it comes."""

import gzip
import socket
from pathlib import Path

import pytest
from nets import graph_net, iso, loop, ours, saved

import pnml_tools as pt

LAUGHS = '<!DOCTYPE pnml [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;&a;">]>'


@pytest.mark.parametrize(
    ("name", "content", "command"),
    [
        ("DEPTH", iso("<page>" * 300 + "</page>" * 300), "info"),
        ("DEPTH", iso("<page>" * 100_000 + "</page>" * 100_000), "info"),
        ("DEPTH", '{"nets": ' + "[" * 200_000, "info"),
        ("DEPTH", "sequence = " + "[" * 100_000, "fms analyze"),
        ("DIGITS", iso(loop(ours(f"<duration>{'1' * 5000}</duration>"))), "info"),
        ("EXPONENT", "p x 1 1\na 1 1 1e999999999 1", "info"),
        ("NODES", "p x 99999999999 1\na 1 1 1 1", "info"),
        ("ISOLATED", "TimedEventGraph 4000000 0", "info"),
        ("EXPANSION", "tr a [1,1] -> p*999999937\ntr b p*999999929 ->", "analyze"),
        ("MATRIX_ENTRIES", "p x 1 1\na 1 1 1 1000000000", "equations --form state-space"),
        ("MATRIX_ENTRIES", "p x 1 1\na 1 1 1 1000000000", "equations --form implicit"),
        ("LATEX_WIDTH", "p x 1 1\na 1 1 1 300", "equations --form state-space --format latex"),
        ("KARP_TOKENS", "p x 1 1\na 1 1 1 1000000000", "analyze --method karp"),
        ("FIRINGS", "p x 1 1\na 1 1 1 1", "simulate --firings 999999999999"),
        ("FIRINGS", "p x 1 1\na 1 1 1 1000000000", "edit --steady-start -o out.pnml"),
        (
            "NODES",
            'sequence = ["a"]\n[parts.a]\nroute = [["M", 1]]\nfixtures = 1000000000',
            "fms build --unfold -o out.pnml",
        ),
        (
            "CUSTOMERS",
            'sequence = ["a"]\n[parts.a]\nroute = [["M", 1]]\nfixtures = 1',
            "fms compare --fixtures 1..999999999",
        ),
        ("SCALE_DIGITS", "p x 1 40\n" + "".join(f"a 1 1 1/{10**900 + i} 1\n" for i in range(40)), "analyze"),
    ],
    ids=lambda value: value[:20],
)
def test_past_a_limit_the_refusal_names_it(pnml, name, content, command):
    assert f"PNML_LIMIT_{name}" in pnml(*command.split(), saved(content, "input"), status=2).stderr


def test_a_file_is_measured_before_it_is_kept(pnml):
    with open("huge.pnml", "wb") as sparse:
        sparse.truncate(2**31 + 1)
    assert "PNML_LIMIT_FILE_BYTES" in pnml("info", "huge.pnml", status=2).stderr
    Path("huge.pnml").unlink()
    assert "PNML_LIMIT_COMPRESSION" in pnml("info", saved(gzip.compress(bytes(10**7)) * 50, "bomb.gz"), status=2).stderr


def test_a_limit_can_be_changed(pnml, monkeypatch):
    text = Path("samples/cell.pnml").read_bytes()
    monkeypatch.setenv("PNML_LIMIT_FILE_BYTES", "2000")
    assert "decompressed" in pnml("info", saved(gzip.compress(text), "cell.gz"), status=2).stderr
    assert "too large" in pnml("info", "-", stdin=text, status=2).stderr
    monkeypatch.setenv("PNML_LIMIT_DEPTH", "1000")
    assert pt.read(saved(iso("<page>" * 120 + loop() + "</page>" * 120))).places


def test_what_is_too_dear_for_a_large_net_is_left_out_with_a_note(pnml, monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_BOUND_PLACES", "1")
    result = pnml("analyze", "samples/cell.pnml", "--format", "json")
    assert '"bound"' not in result.stdout and "note[not-computed]" in result.stderr


def test_times_of_many_digits_are_stored_and_verified():
    net = graph_net(
        {f"t{i}": f"1/{10**600 + i}" for i in range(12)}, *((f"t{i}", f"t{(i + 1) % 12}", 1) for i in range(12))
    )
    pt.write(net, "net.pnml")
    assert pt.annotate("net.pnml", "net.pnml").cycle_time == sum(t.duration for t in net.transitions) / 12
    assert pt.verify("net.pnml") == []


@pytest.mark.parametrize("root", ["pnml", "sdf3", "graphml", "TPN", "project"])
def test_entities_are_never_expanded_or_loaded(pnml, root):
    secret = Path(saved("the secret", "secret.txt")).resolve().as_uri()
    for doctype in (LAUGHS, f'<!DOCTYPE pnml [<!ENTITY b SYSTEM "{secret}">]>'):
        text = f"{doctype.replace('pnml', root)}<{root}><net id='n'><name><text>&b;</text></name></net></{root}>"
        diagnostics = pnml("info", saved(text), status=2)
        assert "error[xml-entity]" in diagnostics.stderr and "the secret" not in diagnostics.output


def test_a_dtd_is_not_fetched(pnml):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        saved('<!ENTITY b "the secret">', "local.dtd")
        pnml(
            "validate",
            "--strict",
            saved(f'<!DOCTYPE pnml SYSTEM "http://127.0.0.1:{server.getsockname()[1]}/x.dtd">{iso(loop())}'),
        )
        with pytest.raises(BlockingIOError):
            server.accept()
    assert (
        "xml-entity"
        in pnml(
            "info", saved(f'<!DOCTYPE pnml SYSTEM "local.dtd">{iso(loop("<name><text>&b;</text></name>"))}'), status=2
        ).stderr
    )


@pytest.mark.parametrize(
    ("name", "text", "limit"),
    [
        ("shop.toml", f'sequence = ["a"]\n[parts.a]\nroute = [["M", {"9" * 2_000_000}]]\nfixtures = 1\n', "DIGITS"),
        ("shop.toml", f"sequence = {'[' * 250}{']' * 250}\n", "DEPTH"),
        ("net.json", f'{{"places": {"[" * 250}{"]" * 250}}}', "DEPTH"),
    ],
    ids=["toml digits", "toml depth", "json depth"],
)
def test_json_and_toml_keep_the_limits_too(name, text, limit):
    with pytest.raises(pt.InputError, match=f"PNML_LIMIT_{limit}"):
        pt.read(saved(text, name))


def test_pages_may_nest_as_deeply_as_the_limit_is_raised(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_DEPTH", "2000")
    pages = "".join(f'<page id="g{i}">' for i in range(1500))
    net = pt.read(saved(iso(pages + loop(ours("<duration>2</duration>")) + "</page>" * 1500)))
    pt.write(net, "out.pnml", keep_pages=True)
    assert pt.analyze(pt.read("out.pnml")).cycle_time == 2


def test_long_numbers_count_as_several_in_a_run(monkeypatch):
    monkeypatch.setenv("PNML_LIMIT_FIRINGS", "100")
    assert len(pt.simulate(graph_net({"t": 1}, ("t", "t", 1)), firings=100).starts["t"]) == 100
    with pytest.raises(pt.InputError, match="FIRINGS"):
        pt.simulate(graph_net({"t": 10**990}, ("t", "t", 1)), firings=100)


@pytest.mark.parametrize("output", ["x.m", "x.jl", "x.npz"])
def test_a_time_past_the_range_of_floats_is_refused_for_programs(pnml, output):
    assert (
        "too large for a float"
        in pnml("equations", "samples/cell.pnml", "--duration", "1e309", "-o", output, status=2).stderr
    )


def test_a_dtds_defaults_are_not_applied_and_that_is_said():
    doctype = (
        '<!DOCTYPE pnml [<!-- <!ATTLIST x> --> <!ELEMENT arc ANY>\n<!ATTLIST arc weight CDATA "2" note CDATA ">">]>'
    )
    net = pt.read(saved(doctype + iso(loop())))
    assert ([arc.weight for arc in net.arcs], [(each.code, each.line) for each in net.diagnostics]) == (
        [1, 1],
        [("unknown-label", 2), ("unread", None)],
    )
