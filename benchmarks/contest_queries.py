"""Reachability queries on the larger models of the Model Checking Contest, beside LoLA 2 with the same time.

Each tool gets QUERY_SECONDS (30) for a file of 16 queries. LoLA takes one query at a time, so each gets an equal share
of the time that is left, and those that ran out are tried again for as long as their share grows. It is run in two
ways, of which the second also makes random walks on a further core; "its better" takes the better way for each file.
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
from contextlib import suppress
from dataclasses import replace

from measure import pnml

import pnml_tools
from pnml_tools.behaviour.queries import formula
from pnml_tools.behaviour.queries.contest import read_properties
from pnml_tools.behaviour.queries.names import NodeNames

SECONDS = float(os.environ.get("QUERY_SECONDS", 30))
#: The models with no more markings are settled by their whole graph.
MOST_SMALL = 100_000
WARM_UP = "MultiwaySync-PT-none"
LOLA_WAYS = {"LoLA": [], "LoLA, with random walks": ["--findpath=par"]}
COLUMNS = ("queries settled", "ours", "our time", *LOLA_WAYS, "its better")


def rows(corpus, work):
    """A row for each file of queries, and one for all."""
    with open(corpus / "queries/answers.tsv", encoding="utf-8") as table:
        answers = {row["name"]: row["result"] == "true" for row in csv.DictReader(table, delimiter="\t")}
    files = [path for path in sorted(corpus.glob("queries/*.Reachability*.gz")) if is_large(corpus, model_of(path))]
    for path in files:  # This compiles the searches, as the first use after an installation does.
        if model_of(path) == WARM_UP:
            settled_by_us(corpus / f"contest/{WARM_UP}.pnml.gz", path, answers, 60)
    totals = [0] * (2 + len(LOLA_WAYS))
    asked = 0
    for path in files:
        model = corpus / f"contest/{model_of(path)}.pnml.gz"
        net = pnml_tools.read(model)
        queries = read_properties(path, NodeNames(net))
        start = time.perf_counter()
        ours = settled_by_us(model, path, answers, SECONDS)
        seconds = time.perf_counter() - start
        pnml_tools.write(numbered(net), work / "queries.lola")
        theirs = [settled_by_lola(work / "queries.lola", queries, flags, answers) for flags in LOLA_WAYS.values()]
        asked += len(queries)
        totals = [total + count for total, count in zip(totals, [ours, *theirs, max(theirs)])]
        yield path.name.removesuffix(".xml.gz"), ours, f"{seconds:.1f} s", *theirs, max(theirs)
    shares = [f"{total} ({total / asked:.0%})" for total in totals]
    yield f"all {asked}", shares[0], "", *shares[1:]


def model_of(path):
    return path.name.partition(".")[0]


def is_large(corpus, model):
    with open(corpus / "contest/answers.tsv", encoding="utf-8") as table:
        [states] = [row["states"] for row in csv.DictReader(table, delimiter="\t") if row["name"] == model]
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


def settled_by_lola(net_file, queries, flags, answers):
    """The number of LoLA's right answers within the time."""
    end = time.perf_counter() + SECONDS
    seconds_had = dict.fromkeys(queries, 0)
    right = 0
    while True:
        share = (end - time.perf_counter()) / max(1, len(seconds_had))
        waiting = [query for query, seconds in seconds_had.items() if seconds < share]
        if not waiting:
            return right
        for done, query in enumerate(waiting):
            seconds_had[query] = (end - time.perf_counter()) / (len(waiting) - done)
            result = lola_result(net_file, query, flags, seconds_had[query])
            if result is not None:
                del seconds_had[query]
                right += result == answers[query.name]
                if result != answers[query.name]:
                    print(f"LoLA's answer to {query.name} is wrong", file=sys.stderr)


def lola_result(net_file, query, flags, seconds):
    """LoLA's answer to one query, or None if it has none in time."""
    command = [os.environ["LOLA"], net_file, f"--formula={lola_text(query.question)}", *flags]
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
