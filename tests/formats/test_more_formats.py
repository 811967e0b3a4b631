"""PEP, APT, Woflan and Renew, and the files that are refused by their name."""

from fractions import Fraction

import pytest
from fuzzing import seeds
from nets import codes, counts, iso, loop, printed, saved
from outside import corpus, corpus_rows

import pnml_tools as pt


@pytest.mark.parametrize("row", corpus_rows(table="wanted.tsv"))
def test_the_files_that_were_wanted_have_their_counts_and_cycle_times(row):
    file = pt.NetFile(corpus(row["file"]))
    found = file.summary().to_dict()
    found["decision_free"] = "yes" if found["decision_free"] else "no"
    expected = {key: row[key] for key in ("places", "transitions", "arcs", "tokens", "decision_free") if row[key]}
    assert {key: str(found[key]) for key in expected} == expected
    if row["cycle_time"]:
        assert file.analyze().cycle_time == Fraction(row["cycle_time"])


@pytest.mark.parametrize("name", ["NiknamFig1.xml", "mp3_csdf.xml", "BlackScholes.xml"])
def test_a_real_cyclo_static_graph_is_annotated_verified_and_written_back(pnml, name):
    pnml("analyze", path := corpus(f"native/csdf/{name}"), "--summary", "-o", "out.pnml")
    pnml("verify", "out.pnml")
    pnml("convert", "out.pnml", "out.sdf3")
    pnml("diff", path, "out.sdf3")


def arcs(net):
    return sorted((arc.source, arc.target, arc.weight, arc.read) for arc in net.arcs)


def test_pep_has_weights_read_arcs_and_repeated_names():
    text = 'PEP\nPTNet\nFORMAT_N\nPL\n7"p"10@20M2m2\n% no place\n3"p"k1\n'
    text += 'TR\n"t"b"two\nlines"\nTP\n1<7w3\nPT\n7>1\nRA\n1<3\n'
    net = pt.read(saved(text, "net.txt"))
    assert [(each.id, each.name, each.tokens, each.position) for each in net.places] == [
        ("p", None, 2, (10, 20)),
        ("p_2", "p", 0, None),
    ]
    assert arcs(net) == [("p", "t", 1, False), ("p_2", "t", 1, True), ("t", "p", 3, False), ("t", "p_2", 1, True)]
    assert codes(net.diagnostics, "warning") == ["unread"]
    with pytest.raises(pt.InputError, match=r":16: .*no place has the number '4'"):
        pt.read(saved(text.replace("1<3", "1<4"), "net.txt"))
    with pytest.raises(pt.InputError, match="cut short"):
        pt.read(saved(text.partition("PT\n")[0], "net.txt"))


def test_apt_has_labels_and_final_markings_and_sections_in_any_order():
    text = """/* a net */ .initial_marking {2*p, p} .flows t: {p, p} -> {3*1} .type LPN
    .places p 1 [colour="red"] .transitions t [label="take two"] .final_markings {1} {2*p}"""
    net = pt.read(saved(text, "net.txt"))
    assert (net["p"].tokens, net["p"].final_tokens, net["t"].name) == (3, (0, 2), "take two")
    assert arcs(net) == [("p", "t", 2, False), ("t", "1", 3, False)] and codes(net.diagnostics) == ["unknown-label"]
    assert pt.write(net, "out.apt", strict=False) == () and pt.diff(net, pt.read("out.apt")).same


def test_woflan_counts_a_repeated_place_as_a_weight():
    net = pt.read(saved(seeds("woflan")[0], "net.txt"))
    assert arcs(net) == [("i", "t", 1, False), ("o", "t", 1, False), ("t", "o", 2, False)]
    assert (net["t"].name, net["i"].tokens) == ("a label", 1)
    with pytest.raises(pt.InputError, match=r":2:12: .*'q' is not declared"):
        pt.read(saved("place p;\ntrans t in q;", "net.tpn"))


def test_renews_black_tokens_and_arcs_are_read_and_edited(pnml):
    net = pt.read(saved(seeds("renew")[0]))
    assert counts(net) == (2, 1, 4, 3) and [(arc.source, arc.kind) for arc in net.arcs][-1] == ("2", "inhibitor")
    pnml("edit", "net.pnml", "--tokens", "1=1", "--tokens", "2=4", "--in-place")
    assert [place.tokens for place in pt.read("net.pnml").places] == [1, 4]
    for old, new in (("[];[]", "[1,2]"), ("[];[]", "3"), ("<type>", "<inscription><text>x</text></inscription><type>")):
        assert "coloured" in pnml("info", saved(seeds("renew")[0].decode().replace(old, new)), status=2).stderr


def test_the_renew_net_of_the_faults_has_its_cycle_time(pnml):
    path = corpus("../faults/renew.pnml")
    assert printed(pnml("analyze", path, "--duration", 1, "--format", "json", "-o", "out.pnml"))["cycle_time"] == 1
    assert (counts(pt.read(path))[3], pt.verify("out.pnml")) == (3, [])


@pytest.mark.parametrize("word", ["input", "OUTPUT", "in", "PtoT", "place-to-transition", "inputArc", "ordinary"])
def test_an_arc_type_that_only_repeats_the_direction_is_a_normal_arc(word):
    assert pt.validate(pt.read(saved(iso(loop(arc=f"<type><text>{word}</text></type>"))))) == []


@pytest.mark.parametrize(
    ("name", "text", "called"),
    [
        ("a.xpn", "<tpn-editor><tpn-entities/></tpn-editor>", "ORIS"),
        ("a.apt", '.name "a"\n.type LTS\n.states\ns0[initial]', "transition system"),
        ("a.g", ".model m\n.inputs a\n.state graph\ns0 a+ s1\n", "state graph"),
        ("a.xml", '<sdf3 type="fsmsadf"><applicationGraph><fsmsadf/></applicationGraph></sdf3>', "scenario-aware"),
        ("a.xml", '<sdf3 type="sadf"><sadf name="a"/></sdf3>', "scenario-aware"),
        ("a.pnml", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "git lfs pull"),
        ("a.toml", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "Git LFS pointer"),
        (
            "a.pnml",
            iso(f"<<<<<<< HEAD\n{loop()}\n=======\n>>>>>>> other"),
            ":3: error[syntax]: the file has merge conflict",
        ),
        ("a.net", "<<<<<<< HEAD\r\npl p (1)\r\n=======\r\npl p (2)\r\n>>>>>>> other\r\n", "merge conflict markers"),
    ],
)
def test_what_is_not_read_is_refused_by_its_name(pnml, name, text, called):
    for command in ("info", "validate", "verify"):
        assert called in pnml(command, saved(text, name), status=2).stderr
