"""A channel's token size that cannot be read is an error of its own, apart from the place's time."""

import io
from fractions import Fraction

import pnml_tools as pt


def net_with_unreadable_token_size():
    net = pt.Net()
    channel = net.add_place("c", tokens=1, token_size=77)
    actor = net.add_transition("a", duration=1)
    net.add_arc(channel, actor)
    net.add_arc(actor, channel)
    written = io.StringIO()
    pt.write(net, written, format="pnml")
    return pt.read(io.StringIO(written.getvalue().replace(">77<", ">large<")))


def error_codes(net):
    return [diagnostic.code for diagnostic in pt.validate(net) if diagnostic.severity == "error"]


def test_only_a_new_token_size_repairs_an_unreadable_one():
    net = net_with_unreadable_token_size()
    net.place("c").hold = Fraction(2)
    assert error_codes(net) == ["bad-number"]
    net.place("c").token_size = 8
    assert error_codes(net) == []
