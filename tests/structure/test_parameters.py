"""The named values of a file are set as any other value is."""

import json
import pickle
from fractions import Fraction

import pytest
from editor_files import (
    cpn,
    cpn_page,
    cpn_place,
    greatspn_net,
    snoopy,
    snoopy_constant,
    snoopy_node,
)
from nets import codes, saved

import pnml_tools as pt

PROJECT = """<project><gspn name="g"><nodes><template name="N" type="INTEGER" {binding}/>
<constant name="mu" consttype="REAL" value="2"/><place name="p" marking="2*N"/>
<transition name="t" type="EXP" delay="mu"/></nodes>
<edges><arc tail="p" head="t" kind="INPUT"/><arc tail="t" head="p" kind="OUTPUT"/></edges></gspn></project>"""
PIPE = """<pnml><net id="n" type="P/T net"><definition id="rate0" name="mu" expression="2"/>
<place id="p"><initialMarking><value>1</value></initialMarking></place>
<transition id="t"><rate><value>2</value></rate><timed><value>true</value></timed>
<toolspecific tool="PIPE" rateDefinition="rate0"/></transition>
<arc id="a" source="p" target="t"/><arc id="b" source="t" target="p"/></net></pnml>"""


def project(binding='last-binding="1"'):
    return saved(PROJECT.format(binding=binding), "net.pnpro")


@pytest.mark.parametrize(
    "text",
    [
        greatspn_net(["p -1"], [], marking_parameters=["N -7134"]),
        snoopy(snoopy_constant("N", ["1"], "int"), snoopy_node("Place", "p", Marking="N")),
        cpn(cpn_page("top", cpn_place("p", "N`()"))),
        '<pnml><constant name="N" value="1"/><net id="n"><place id="p" initialMarking="N"/></net></pnml>',
    ],
    ids=["greatspn-net", "snoopy", "cpntools", "tapaal"],
)
def test_a_constant_of_any_format_is_set_by_its_name(text):
    assert pt.with_settings(pt.read(saved(text, "net.txt")), {"N": 5}).place("p").tokens == 5


def test_a_rate_parameter_of_pipe_is_set_by_its_name_and_can_be_saved(pnml):
    pnml("edit", saved(PIPE, "net.xml"), "--set", "mu=4", "-o", "edited.xml")
    assert pt.read("edited.xml").transition("t").duration == Fraction(1, 4)


def test_a_template_without_a_value_asks_for_one(pnml):
    assert "--set N=VALUE" in pnml("check", project(""), status=2).stderr


def test_parameters_are_set_before_the_times_and_the_other_values(pnml):
    output = pnml("analyze", project(""), "--duration", 12, "--set", "N=3", "--format", "json").stdout
    assert json.loads(output)["cycle_time"] == 2


def test_a_given_value_is_no_assumption():
    net = pt.read(project())
    assert "assumed" in codes(net.diagnostics)
    assert "assumed" not in codes(pt.with_settings(net, {"N": 1}).diagnostics)


def test_earlier_changes_and_earlier_parameters_stay():
    net = pt.with_settings(pt.read(project()), {"N": 4})
    net = pt.with_settings(net, {"capacity.p": 20})
    net = pt.with_settings(pickle.loads(pickle.dumps(net)), {"mu": 0.1})
    assert (net.place("p").tokens, net.place("p").capacity, net.transition("t").duration) == (8, 20, 10)


def test_a_sweep_varies_a_template_that_has_no_value():
    rows = pt.sweep(pt.read(project("")), {"N": [1, 2]}).rows
    assert [row.cycle_time for row in rows] == [Fraction(1, 4), Fraction(1, 8)]


def test_a_changed_structure_is_not_lost_in_silence():
    net = pt.read(project())
    net.add_place("new")
    with pytest.raises(pt.InputError, match="set the parameters before"):
        pt.with_settings(net, {"N": 2})


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"N": 1.5}, "not a whole number"), ({"mu": "fast"}, "parameter 'mu'"), ({"lambda": 1}, "are mu, N")],
)
def test_a_bad_value_or_name_is_refused(settings, message):
    with pytest.raises(pt.InputError, match=message):
        pt.with_settings(pt.read(project()), settings)
