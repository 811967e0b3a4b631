"""Each way of answering queries, on random nets, against the definitions on a graph that networkx holds."""

import random
from functools import cache

import networkx as nx
import pytest
from naive_search import KINDS, fired, initial, random_small_net, replayed, steps
from nets import saved
from whole_time_search import TICK, random_time_net

import pnml_tools as pt
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.queries import formula as f
from pnml_tools.behaviour.queries import portfolio
from pnml_tools.behaviour.queries.best_first import BestFirstSearch, NetGuides
from pnml_tools.behaviour.queries.conditions import condition_of
from pnml_tools.behaviour.queries.guided_walks import GuidedWalks
from pnml_tools.behaviour.queries.refutation import Refutation, simplified
from pnml_tools.behaviour.queries.relaxation import relaxed_net
from pnml_tools.behaviour.state_equation import StateEquation
from pnml_tools.behaviour.stubborn import stubborn_closure
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.engine import Engine

MOST_MARKINGS = 150


def graph_of(net):
    """Return the reachability graph, or None if it is large."""
    graph = nx.DiGraph()
    graph.add_node(initial(net))
    queue = [initial(net)]
    for marking in queue:
        for successor in steps(net, marking).values():
            if successor not in graph:
                queue.append(successor)
            graph.add_edge(marking, successor)
        if len(graph) > MOST_MARKINGS:
            return None
    return graph


@cache
def lively_nets(kind, count):
    """Return seeds, nets and graphs, for random nets with a few markings."""
    found = []
    for seed in range(100 * count):
        net = random_small_net(seed, kind)
        graph = graph_of(net)
        if graph and len(graph) > 3:
            found.append((seed, net, graph))
        if len(found) == count:
            return found
    raise AssertionError("too few of the random nets do anything")


def random_sum(net, rng):
    terms = [f.Term(rng.randrange(len(net.places)), rng.choice([1, 1, 1, 2, -1])) for _ in range(rng.randint(1, 2))]
    return f.TokenSum(tuple(terms))


def random_formula(net, rng, depth, temporal_depth=0):
    def operand(levels=temporal_depth):
        return random_formula(net, rng, depth - 1, levels)

    if temporal_depth and rng.random() < 0.8:
        operator = rng.choice([*f.TEMPORAL_OPERATORS, "E", "A"])
        if operator in f.TEMPORAL_OPERATORS:
            return f.Temporal(operator, operand(temporal_depth - 1))
        return f.Until(operator, operand(temporal_depth - 1), operand(temporal_depth - 1))
    if depth > 0:
        return rng.choice([f.And, f.And, f.Or])((operand(), rng.choice([f.Not, lambda same: same])(operand())))
    if rng.random() < 0.3:
        return rng.choice([f.Deadlock(), *(f.Enabled((t,)) for t in range(len(net.transitions)))])
    return f.TokenComparison(random_sum(net, rng), rng.choice(list(f.RELATIONS)), f.TokenSum((), rng.randint(0, 4)))


def value(total, marking):
    return total.constant + sum(term.weight * marking[term.place] for term in total.terms)


def where(net, graph, formula, marking_of=lambda node: node):
    """Return the nodes in which a formula holds. Each temporal operator is its own fixed point, on maximal runs."""

    def holds(part):
        return where(net, graph, part, marking_of)

    def enables(node, transitions):
        return any(fired(net, marking_of(node), transition) is not None for transition in transitions)

    def before(quantifier, nodes):
        return {node for node in graph if {"E": any, "A": all}[quantifier](head in nodes for head in graph[node])}

    def fixed_point(step, nodes):
        return nodes if step(nodes) == nodes else fixed_point(step, step(nodes))

    everywhere = set(graph)
    dead = {node for node in graph if not graph[node]}
    match formula:
        case f.TokenComparison(left, relation, right):
            signs = {"<": [-1], "<=": [-1, 0], "=": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1]}[relation]
            differences = {node: value(left, marking_of(node)) - value(right, marking_of(node)) for node in graph}
            return {node for node, difference in differences.items() if max(-1, min(1, difference)) in signs}
        case f.Enabled(transitions):
            return {node for node in graph if enables(node, [net.transitions[t] for t in transitions])}
        case f.Deadlock():
            return {node for node in graph if not enables(node, net.transitions)}
        case f.Not(operand):
            return everywhere - holds(operand)
        case f.And(operands):
            return set.intersection(*map(holds, operands))
        case f.Or(operands):
            return set.union(*map(holds, operands))
        case f.Temporal("EX" | "AX" as operator, operand):
            return before(operator[0], holds(operand))
        case f.Temporal("EG" | "AG" as operator, operand):
            return fixed_point(lambda nodes: nodes & (before(operator[0], nodes) | dead), holds(operand))
        case f.Temporal(operator, operand):
            return fixed_point(lambda nodes: nodes | (before(operator[0], nodes) - dead), holds(operand))
        case f.Until(quantifier, first, second):
            allowed = holds(first) - dead
            return fixed_point(lambda nodes: nodes | (before(quantifier, nodes) & allowed), holds(second))


def goals_on(kind, count=25):
    """Yield random goals that do not hold at the start, each with its net, and the markings in which it holds."""
    for seed, net, graph in lively_nets(kind, count):
        rng = random.Random(seed)
        for _ in range(6):
            formula = random_formula(net, rng, rng.randint(0, 2))
            markings = where(net, graph, formula)
            if initial(net) not in markings:
                yield seed, net, condition_of(formula, FiringNet(net)), markings


def ids(net, trace):
    return [net.transitions[t].id for t in trace]


def searched(net, goal):
    rules = FiringNet(net)
    search = BestFirstSearch(rules, goal, NetGuides(relaxed_net(rules), stubborn_closure(rules)))
    while not search.is_complete:
        search.advance(10**8)
    return search


@pytest.mark.parametrize("kind", KINDS)
def test_every_formula_and_bound_has_the_answer_of_the_definitions(kind):
    for seed, net, graph in lively_nets(kind, 12):
        rng = random.Random(seed)
        formulas = [random_formula(net, rng, 2, temporal_depth=rng.randint(1, 3)) for _ in range(10)]
        formulas = [formula for formula in formulas if not f.is_state_formula(formula)]
        total = random_sum(net, rng)
        texts = [f.formula_text(question, net) for question in [*formulas, f.Maximum(total)]]
        *answers, bound = pt.check(net, queries=texts).queries
        assert bound.result == max(value(total, marking) for marking in graph), seed
        for formula, answer in zip(formulas, answers, strict=True):
            assert answer.result is (initial(net) in where(net, graph, formula)), (seed, answer.name)
            if isinstance(formula, f.Temporal) and (formula.operator, answer.result) in [("EF", True), ("AG", False)]:
                showing = where(net, graph, formula.operand if answer.result else f.Not(formula.operand))
                distances = nx.shortest_path_length(graph, initial(net))
                assert replayed(net, answer.trace) in showing, (seed, answer.name)
                assert len(answer.trace) == min(distances[marking] for marking in showing), (seed, answer.name)


@pytest.mark.parametrize("kind", KINDS)
def test_the_best_first_search_finds_a_goal_just_if_it_is_reachable(kind):
    for seed, net, goal, markings in goals_on(kind):
        search = searched(net, goal)
        if markings:
            assert replayed(net, ids(net, search.trace_to(search.goal_state))) in markings, seed
        else:
            assert search.goal_state is None, seed


def test_stubborn_sets_leave_out_what_has_no_bearing_on_the_goal():
    net = pt.Net(places=[pt.Place("a", tokens=3), pt.Place("b"), pt.Place("elsewhere")])
    net.transitions = [pt.Transition("move"), pt.Transition("for_ever")]
    net.arcs = [pt.Arc("a", "move"), pt.Arc("move", "b"), pt.Arc("for_ever", "elsewhere")]
    four_on_b = f.TokenComparison(f.TokenSum((f.Term(1),)), ">=", f.TokenSum((), 4))
    search = searched(net, condition_of(four_on_b, FiringNet(net)))
    assert (search.goal_state, search.states) == (None, 4)


@pytest.mark.parametrize("kind", KINDS)
def test_the_state_equation_refutes_no_reachable_goal_and_most_others(kind):
    proofs = []
    for seed, net, goal, markings in goals_on(kind):
        rules = FiringNet(net)
        equation = StateEquation(rules, rules.initial, Deadline(), fewest_firings=True)
        refutation = Refutation(rules, simplified(goal, equation, Deadline()) if seed % 2 else goal, equation)
        for _ in range(40):
            if not refutation.is_over:
                refutation.advance()
        assert not (markings and refutation.is_proved), seed
        if not markings:
            proofs.append(refutation.is_proved)
    assert sum(proofs) > len(proofs) / 2


@pytest.mark.parametrize("kind", ["plain", "inhibitors", "all"])
def test_the_walks_come_to_every_reachable_goal_without_a_cycle(kind):
    for seed, net, goal, markings in goals_on(kind):
        if not markings:
            continue
        rules = FiringNet(net)
        walks = GuidedWalks(rules, stubborn_closure(rules))
        walks.aim([goal], [{0: 1}])
        trace = ids(net, next(filter(None, (walks.advance() for _ in range(200)))).trace)
        visited = [replayed(net, trace[:length]) for length in range(len(trace) + 1)]
        assert visited[-1] in markings and len(set(visited)) == len(visited), seed


def test_searches_and_walks_are_the_same_interpreted_and_compiled(monkeypatch):
    runs = {None: [], 64: []}
    for bits, traces in runs.items():
        monkeypatch.setattr(Engine, "choose", staticmethod(lambda *_, bits=bits, **__: Engine(bits)))
        for kind in ("inhibitors", "all"):
            for _, net, goal, markings in goals_on(kind):
                search = searched(net, goal)
                traces.append((search.states, search.goal_state))
                if markings:
                    walks = GuidedWalks(search.net, stubborn_closure(search.net))
                    walks.aim([goal], [])
                    traces.append(next(filter(None, (walks.advance() for _ in range(200)))))
    assert runs[None] == runs[64]


@pytest.mark.parametrize("kind", ["plain", "all"])
def test_goals_and_bounds_are_settled_without_the_full_search(kind, monkeypatch):
    monkeypatch.setattr(portfolio.QueryPortfolio, "_search_fully", lambda *_, **__: None)
    monkeypatch.setattr(portfolio, "_FIRST_TURN", 0.0005)
    for seed, net, graph in lively_nets(kind, 10):
        rng = random.Random(seed)
        formulas = [f.Temporal(operator, random_formula(net, rng, 1)) for operator in ("EF", "AG")]
        total = random_sum(net, rng)
        texts = [f.formula_text(question, net) for question in [*formulas, f.Maximum(total)]]
        expected = [initial(net) in where(net, graph, formula) for formula in formulas]
        expected.append(max(value(total, marking) for marking in graph))
        assert [answer.result for answer in pt.check(net, queries=texts, time_limit=600).queries] == expected, seed


def firing_graph(model, states):
    """Return the graph in which an edge is some waiting and then one firing, from the states right after a firing."""
    graph = nx.DiGraph()
    graph.add_node(model.start())
    for state in {model.start(), *(head for _, head, label in states.edges if label != TICK)}:
        for successors in model.next_states({state}).values():
            graph.add_edges_from((state, successor) for successor in successors)
    return graph


@pytest.mark.parametrize("first_seed", [0, 40])
def test_no_answer_about_a_time_petri_net_differs_from_a_search_in_whole_time_units(first_seed):
    refuted_home_markings = 0
    for seed in range(first_seed, first_seed + 40):
        model = random_time_net(seed)
        states = model.state_graph(most_states=200)
        if not states:
            continue
        net = pt.read(saved(model.text(), "net.net"))
        graph = firing_graph(model, states)
        rng = random.Random(seed)
        unnested = [f.Temporal(operator, random_formula(net, rng, 0)) for operator in f.TEMPORAL_OPERATORS]
        unnested += [f.Until(each, random_formula(net, rng, 0), random_formula(net, rng, 0)) for each in "EA"]
        home = f.Temporal("AG", f.Temporal("EF", random_formula(net, rng, 0)))
        answers = pt.check(net, queries=[f.formula_text(formula, net) for formula in [*unnested, home]]).queries
        for formula, answer in zip([*unnested, home], answers):
            expected = model.start() in where(net, graph, formula, lambda state: state.marking)
            assert answer.result is expected or (formula is home and answer.result is None), (seed, answer.name)
        refuted_home_markings += answers[-1].result is False
    assert refuted_home_markings > 3
