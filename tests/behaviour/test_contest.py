"""The Model Checking Contest's models, against its answers."""

import csv

import pytest
from nets import codes
from outside import CORPUS, corpus, corpus_files

import pnml_tools as pt

#: With more states, a model is asked only for its deadlock.
MOST_STATES = 300_000
#: No method here settles their deadlocks.
UNSETTLED = ("HypercubeGrid-PT-C3K4P4B12", "VehicularWifi-COL-none")


def answers(path):
    with open(corpus("contest/answers.tsv"), encoding="utf-8") as table:
        (row,) = (row for row in csv.DictReader(table, delimiter="\t") if f"/{row['name']}." in path)
    words = {"yes": True, "no": False}
    return {key: words[text] if text in words else int(text) for key, text in row.items() if text and key != "name"}


@pytest.mark.parametrize("path", corpus_files("contest/*.gz"))
def test_no_verdict_or_count_differs_and_the_smaller_models_get_all(path):
    expected = answers(path)
    is_small = expected.get("states", MOST_STATES + 1) <= MOST_STATES
    is_hard = any(name in path for name in UNSETTLED)
    wanted = expected.keys() if is_small else [] if is_hard else ["deadlock"]
    net = pt.read(CORPUS / path)
    if len(net.arcs) > 10**6:  # That it unfolds is all there is time for.
        assert is_hard and "unfolded" in codes(net.diagnostics)
        return
    result = pt.check(net, only=list(wanted) or ["deadlock"], time_limit=1 if is_hard else 120)
    settled = {key: value for key in [*expected, "deadlock"] if (value := getattr(result, key)) is not None}
    assert settled.keys() >= set(wanted)
    assert settled == {key: expected.get(key, value) for key, value in settled.items()}
