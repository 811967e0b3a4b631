"""Reachability queries on the larger models of the Model Checking Contest, beside LoLA 2 with the same time.

Each tool gets QUERY_SECONDS (30) for a file of 16 queries. LoLA takes one query at a time, so each gets an equal share
of the time that is left, and those that ran out are tried again for as long as their share grows. It searches
with stubborn sets, and makes random walks on a further core.
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace

from inputs import CORPUS, WORK
from measure import pnml
from tables import row, table

import pnml_tools
from pnml_tools.behaviour.queries import formula
from pnml_tools.behaviour.queries.contest import read_properties
from pnml_tools.behaviour.queries.names import NodeNames

SECONDS = float(os.environ.get("QUERY_SECONDS", 30))
#: The models with no more markings are settled by their whole graph.
MOST_SMALL = 100_000
WARM_UP = "MultiwaySync-PT-none"


def queries():
    """Print a row for each model, over its files of queries, and one for all."""
    with open(CORPUS / "queries/answers.tsv", encoding="utf-8") as file:
        answers = {line["name"]: line["result"] == "true" for line in csv.DictReader(file, delimiter="\t")}
    files_by_model = defaultdict(list)
    for path in sorted(CORPUS.glob("queries/*.Reachability*.gz")):
        if is_large(model_of(path)):
            files_by_model[model_of(path)].append(path)
    for path in files_by_model[WARM_UP]:  # This compiles the searches, as the first use after an installation does.
        settled_by_us(CORPUS / f"contest/{WARM_UP}.pnml.gz", path, answers, 60)

    table("model", "queries", "settled by us", "our longest time for a file", "settled by LoLA")
    totals = Counter()
    for model, files in files_by_model.items():
        counts, longest = settled_by_both(CORPUS / f"contest/{model}.pnml.gz", files, answers)
        row(model, counts["asked"], counts["ours"], f"{longest:.1f} s", counts["LoLA"])
        totals += counts
    our_total, their_total = (f"{totals[tool]} ({totals[tool] / totals['asked']:.0%})" for tool in ("ours", "LoLA"))
    row("all", totals["asked"], our_total, "", their_total)


def settled_by_both(model, files, answers):
    """Return how many queries the files ask and each tool settles, and our longest time for one file."""
    net = pnml_tools.read(model)
    pnml_tools.write(numbered(net), WORK / "queries.lola")
    counts = Counter()
    longest = 0
    for path in files:
        asked = read_properties(path, NodeNames(net))
        counts["asked"] += len(asked)
        start = time.perf_counter()
        counts["ours"] += settled_by_us(model, path, answers, SECONDS)
        longest = max(longest, time.perf_counter() - start)
        counts["LoLA"] += settled_by_lola(WORK / "queries.lola", asked, answers)
    return counts, longest


def model_of(path):
    return path.name.partition(".")[0]


def is_large(model):
    with open(CORPUS / "contest/answers.tsv", encoding="utf-8") as file:
        [states] = [line["states"] for line in csv.DictReader(file, delimiter="\t") if line["name"] == model]
    return not states or int(states) > MOST_SMALL


def settled_by_us(model, path, answers, seconds):
    """The number of answers from one run of the command. A wrong one ends the benchmark."""
    command = pnml("check", model, "--query", path, "--time-limit", seconds, "--format", "json")
    output = subprocess.check_output(list(map(str, command)), stderr=subprocess.DEVNULL)
    settled = [query for query in json.loads(output)["queries"] if query["result"] is not None]
    for query in settled:
        if query["result"] != answers[query["name"]]:
            raise RuntimeError(f"our answer to {query['name']} is wrong")
    return len(settled)


def settled_by_lola(net_file, asked, answers):
    """The number of LoLA's right answers within the time."""
    end = time.perf_counter() + SECONDS
    seconds_had = dict.fromkeys(asked, 0)
    right = 0
    while True:
        share = (end - time.perf_counter()) / max(1, len(seconds_had))
        waiting = [query for query, seconds in seconds_had.items() if seconds < share]
        if not waiting:
            return right
        for done, query in enumerate(waiting):
            seconds_had[query] = (end - time.perf_counter()) / (len(waiting) - done)
            result = lola_result(net_file, query, seconds_had[query])
            if result is not None:
                del seconds_had[query]
                right += result == answers[query.name]
                if result != answers[query.name]:
                    print(f"LoLA's answer to {query.name} is wrong", file=sys.stderr)


def lola_result(net_file, query, seconds):
    """LoLA's answer to one query, or None if it has none in time."""
    command = [os.environ["LOLA"], net_file, f"--formula={lola_text(query.question)}", "--findpath=par"]
    with tempfile.TemporaryFile("w+") as log:
        lola = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
        with suppress(subprocess.TimeoutExpired):
            lola.wait(max(0, seconds))
        with suppress(ProcessLookupError):
            os.killpg(lola.pid, signal.SIGKILL)  # It may have forked.
        lola.wait()
        log.seek(0)
        text = log.read()
    if "syntax error" in text:
        raise RuntimeError(f"LoLA cannot read {query.name}: {text}")
    verdict = re.search(r"result: (yes|no)\b", text)
    return verdict[1] == "yes" if verdict else None


def numbered(net):
    """The net with the ids p0, p1, ... and t0, t1, ..., which `lola_text` uses."""
    ids = {place.id: f"p{number}" for number, place in enumerate(net.places)}
    ids |= {transition.id: f"t{number}" for number, transition in enumerate(net.transitions)}
    return pnml_tools.Net(
        places=[pnml_tools.Place(ids[place.id], tokens=place.tokens) for place in net.places],
        transitions=[pnml_tools.Transition(ids[transition.id]) for transition in net.transitions],
        arcs=[replace(arc, source=ids[arc.source], target=ids[arc.target]) for arc in net.arcs],
    )


def lola_text(question):
    match question:
        case formula.Temporal(operator, operand):
            return f"{operator} ({lola_text(operand)})"
        case formula.Not(operand):
            return f"NOT ({lola_text(operand)})"
        case formula.And(operands):
            return " AND ".join(f"({lola_text(operand)})" for operand in operands)
        case formula.Or(operands):
            return " OR ".join(f"({lola_text(operand)})" for operand in operands)
        case formula.Enabled(transitions):
            return " OR ".join(f"FIREABLE(t{t})" for t in transitions)
        case formula.TokenComparison(left, relation, right):
            return f"{lola_text(left)} {relation} {lola_text(right)}"
        case formula.TokenSum(terms, constant):
            return " + ".join(f"p{term.place}" for term in terms) or str(constant)
    raise ValueError(f"the contest's reachability files have no {question}")
