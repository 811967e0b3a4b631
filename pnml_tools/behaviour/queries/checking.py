"""Checks a net for some queries and some of its properties, under one time limit, and makes the result."""

from __future__ import annotations

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from pnml_tools.behaviour.checking import properties_of, semantics_with_diagnostics, unmet_requirement
from pnml_tools.behaviour.queries.answering import answer_queries
from pnml_tools.behaviour.queries.asking import QuerySource, asked_of
from pnml_tools.behaviour.results import Behaviour
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import Net


def check_with_queries(
    net: Net,
    properties: Collection[str],
    queries: Sequence[QuerySource],
    required: Sequence[QuerySource],
    time_limit: float,
    *,
    untimed: bool,
) -> Behaviour:
    """Return a result with these properties and queries, and an error for each required one that is not shown true."""
    deadline = Deadline(time_limit)
    semantics, diagnostics = semantics_with_diagnostics(net, untimed=untimed)
    asked = asked_of(net, queries, required)
    logging.getLogger("pnml_tools").info("answering the queries", extra={"seconds": time_limit})
    result = properties_of(net, semantics, properties, deadline.share(0.5), diagnostics)
    answers, notes = answer_queries(net, semantics, asked.queries, deadline)
    unmet = []
    for query, answer in zip(asked.queries, answers):
        if query in asked.required and not answer.result:
            unmet.append(unmet_requirement(quoted(query.name), answer.result, answer.reason, net.file))
    return replace(result, queries=answers, diagnostics=(*result.diagnostics, *asked.diagnostics, *notes, *unmet))
