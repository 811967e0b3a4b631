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
    ],
)
def test_a_bad_number_is_named_and_adds_nothing(add, named):
    net = pt.Net()
    with pytest.raises(pt.InputError, match=named):
        add(net)
    assert net == pt.Net()


def test_a_run_has_ten_firings_unless_told_otherwise():
    run = pt.simulate(press_line(duration=2, hold=0, tokens=1))
    assert list(run.starts["press"]) == [0, 2, 4, 6, 8, 10, 12, 14, 16, 18]
