"""Real files of Snoopy, PNEditor, CPN Tools and GreatSPN's solvers."""

import pytest
from nets import codes, counts
from outside import assert_iso, corpus, corpus_rows

import pnml_tools as pt

REFUSED = ("continuous", "coloured")


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["decision_free"] not in REFUSED, "editors.tsv"))
def test_a_file_has_its_counts_and_converts_to_valid_pnml_of_the_same_net(row):
    net = pt.read(corpus(row["file"]))
    for key, count in zip(("places", "transitions", "arcs", "tokens"), counts(net)):
        assert row[key] in ("", str(count))
    assert "unknown-label" not in codes(net.diagnostics)
    for keep_pages in (False, True):
        pt.write(net, "out.pnml", keep_pages=keep_pages)
        assert_iso("out.pnml")
        converted = pt.read("out.pnml")
        assert counts(converted) == counts(net)
        assert not pt.diff(pt.read("out.pnml", ignore="all"), pt.read(corpus(row["file"]), ignore="all")).changes


@pytest.mark.parametrize("row", corpus_rows(lambda row: row["decision_free"] in REFUSED, "editors.tsv"))
def test_a_continuous_or_coloured_net_is_refused_by_that_name(pnml, row):
    assert row["decision_free"] in pnml("info", corpus(row["file"]), status=2).stderr
