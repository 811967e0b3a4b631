"""`check` leaves time aside, and must not pass a verdict that time can overturn."""

from fractions import Fraction
from pathlib import Path

import pytest

import pnml_tools as pt

FILES = Path(__file__).parent / "files"
REQUIRED = {"bounded", "safe", "deadlock_free", "live", "quasi_live", "reversible"}
CARRIED_OVER = {"bounded", "safe", "deadlock_free"}
EXPONENTIAL = {"policy": "race", "distribution": pt.Distribution("exponential", [1])}
FIXED = {"policy": "race", "duration": 1}
INSTANT = {"duration": 0}


def choice(left, right, back, **place):
    """Return a live and safe net in which `left` and `right` take the token of p, and `back` returns it."""
    steps = ("p left", "left q", "p right", "right q", "q back", "back p")
    return pt.Net(
        places=[pt.Place("p", tokens=1, **place), pt.Place("q")],
        transitions=[pt.Transition("left", **left), pt.Transition("right", **right), pt.Transition("back", **back)],
        arcs=[pt.Arc(*step.split()) for step in steps],
    )


def ring(times, **place):
    """Return the same net without `right`, and so without a conflict."""
    net = choice(times, times, times, **place)
    del net.transitions[1]
    net.arcs = [arc for arc in net.arcs if "right" not in (arc.source, arc.target)]
    return net


UNIFORM = {"policy": "race", "distribution": pt.Distribution("uniform", [2, 3])}
OPEN_ENDED = {"policy": "race", "duration": 2, "interval": (Fraction(2), None)}
RESERVING = {"duration": 3}
#: Each net, the verdicts that pass, and whether the result says that time is left aside.
CASES = {
    "untimed": (choice({}, {}, {}), REQUIRED, False),
    "reserving": (choice(RESERVING, {"duration": 1}, RESERVING), REQUIRED, False),
    "exponential": (choice(EXPONENTIAL, EXPONENTIAL, EXPONENTIAL), REQUIRED, False),
    "immediate choice": (choice(*[INSTANT | {"priority": 1}] * 2, EXPONENTIAL), REQUIRED, False),
    "no upper ends": (choice(OPEN_ENDED, OPEN_ENDED, OPEN_ENDED), REQUIRED, False),
    "no conflict": (ring(FIXED), REQUIRED, True),
    "free choice after a fixed time": (choice(INSTANT, INSTANT, FIXED), REQUIRED, True),
    "fixed against uniform": (choice(FIXED, UNIFORM, FIXED), CARRIED_OVER, True),
    "immediate against exponential": (choice(INSTANT, EXPONENTIAL, EXPONENTIAL), CARRIED_OVER, True),
    "urgent": (choice({"urgent": True}, {}, {}), CARRIED_OVER, True),
    "release": (choice({}, {}, {}, release=(Fraction(1),)), CARRIED_OVER, True),
    "window": (ring(RESERVING, max_hold=Fraction(1)), {"bounded", "safe"}, True),
    "priority that waits": (choice(EXPONENTIAL, EXPONENTIAL, EXPONENTIAL | {"priority": 1}), set(), True),
}


@pytest.mark.parametrize("case", CASES)
def test_a_requirement_passes_only_if_it_carries_over_to_the_timed_net(case):
    net, passing, is_labelled = CASES[case]
    result = pt.check(net, require=REQUIRED)
    assert all(getattr(result, name) for name in REQUIRED)
    failing = {each.message.split()[0] for each in result.diagnostics if each.severity == "error"}
    assert REQUIRED - failing == passing
    assert any(each.startswith("time is left aside") for each in result.assumptions) == is_labelled


def test_a_net_in_which_a_transition_always_loses_the_race_does_not_pass_as_live(pnml):
    error = pnml("check", FILES / "lost-race.net", "--require", "live", status=1).stderr
    assert "live is not settled" in error
    assert "--ignore time" in error


def test_ignoring_time_passes_the_untimed_verdict_and_lists_that(pnml):
    text = pnml("check", FILES / "lost-race.net", "--require", "live", "--ignore", "time").stdout
    assert "Assumptions\n  - time is left aside" in text


def test_an_inhibitor_arc_that_sees_a_firing_in_progress_is_listed():
    """While `left` or `back` fires, both places are empty, which they never are without time."""
    net = ring(RESERVING)
    net.transitions.append(pt.Transition("idle", duration=1, servers=1))
    net.arcs += [pt.Arc("p", "idle", kind="inhibitor"), pt.Arc("q", "idle", kind="inhibitor")]
    (assumption,) = pt.check(net).assumptions
    assert "inhibitor or reset arcs" in assumption
