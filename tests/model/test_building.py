"""Building a net in Python, with the numbers that a program has at hand."""

from fractions import Fraction

import numpy as np
import pytest

import pnml_tools as pt


def press_line(duration, hold, tokens):
    net = pt.Net()
    pallets = net.add_place("pallets", tokens=tokens, hold=hold)
    press = net.add_transition("press", duration=duration)
    net.add_arc(pallets, press)
    net.add_arc("press", "pallets")
    return net


@pytest.mark.parametrize(
    ("duration", "hold", "tokens"),
    [(0.1, 0.2, 3), (np.float64(0.1), np.float32(0.2), np.int64(3)), ("1/10", "0.2", np.uint8(3))],
)
def test_a_float_counts_as_the_decimal_that_it_prints_as(duration, hold, tokens):
    net = press_line(duration, hold, tokens)
    assert pt.analyze(net).cycle_time == Fraction(1, 10)  # (0.1 + 0.2) / 3
    assert type(net.place("pallets").tokens) is int


def test_a_built_net_is_written_and_read_back(tmp_path):
    pt.write(press_line(np.float64(2.5), 1, 2), tmp_path / "line.pnml")
    assert pt.analyze(pt.read(tmp_path / "line.pnml")).cycle_time == Fraction(7, 4)


def test_an_interval_keeps_its_open_end():
    assert pt.Net().add_transition("t", 2, interval=(1.5, None)).interval == (Fraction(3, 2), None)


@pytest.mark.parametrize(
    ("add", "named"),
    [
        (lambda net: net.add_transition("press", duration=-1), "the duration of transition 'press'"),
        (lambda net: net.add_transition("press", duration=float("nan")), "the duration of transition 'press'"),
        (lambda net: net.add_place("pallets", tokens=1.5), "the tokens of place 'pallets'"),
        (lambda net: net.add_arc("pallets", "press", weight=0.5), "the weight of"),
        (lambda net: net.add_transition("press", 1.5, interval=(3, 4)), "the time 1.5, outside its interval"),
        (lambda net: net.add_transition("press", (1, 2)), "interval="),
        (lambda net: net.add_transition("press", policy="rac"), "did you mean 'race'"),
        (lambda net: net.add_transition("press", name=3), "must be text"),
        (lambda net: net.add_place(1), "must be text"),
        (lambda net: net.add_arc("pallets", 1), "must be text"),
    ],
)
def test_a_bad_value_is_named_and_adds_nothing(add, named):
    net = pt.Net()
    with pytest.raises(pt.InputError, match=named):
        add(net)
    assert net == pt.Net()


def test_infinity_is_no_limit():
    net = pt.Net()
    assert net.add_place("queue", capacity=np.inf).capacity is None
    assert net.add_transition("press", interval=(1, float("inf"))).interval == (1, None)


def test_a_duration_may_be_a_distribution():
    net = press_line(pt.Distribution("uniform", (1, 3)), hold=0, tokens=1)
    result = pt.analyze(net)
    assert (result.cycle_time, result.accuracy) == (2, "upper-bound")


def test_an_interval_alone_gives_its_lower_end_as_the_time():
    net = pt.Net()
    assert net.add_transition("press", interval=(1, 2.5)).duration == 1
    assert net.add_place("oven", interval=(3, 4)).hold == 3


def test_a_record_with_an_interval_and_no_time_is_not_taken_for_0():
    net = press_line(duration=None, hold=5, tokens=1)
    net.transition("press").interval = (1, 2)
    with pytest.raises(pt.PnmlError, match="but no time in it"):
        pt.analyze(net)


def test_the_fix_for_a_place_without_room_raises_its_capacity():
    net = pt.Net()
    for transition in ("saw", "drill"):
        net.add_transition(transition, duration=2, servers=1)
    net.add_place("between", capacity=0)
    net.add_arc("saw", "between")
    net.add_arc("between", "drill")
    (fault,) = pt.validate(net)
    assert pt.analyze(pt.with_values(net, **fault.fix.arguments)).cycle_time == 4  # The one space is held by both.


def test_a_run_has_ten_firings_unless_told_otherwise():
    run = pt.simulate(press_line(duration=2, hold=0, tokens=1))
    assert list(run.starts["press"]) == [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
